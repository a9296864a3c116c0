"""Settings from a file or mapping, the environment and flags; the later of these wins."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from facade.config.settings import Settings
from facade.config.yaml_file import Place, YamlFile, read_yaml, validated, where
from facade.model.errors import ConfigError

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
_Section = TypeVar("_Section", bound=BaseModel)

ENVIRONMENT_KEYS: Mapping[str, tuple[str, ...]] = {
    "FACADE_TITLE": ("title",),
    "FACADE_PUBLIC_URL": ("public_url",),
    "FACADE_STATE_DIR": ("state_dir",),
    "FACADE_ADMIN_TOKEN": ("admin_token",),
    "FACADE_CACHE_BACKEND": ("cache", "backend"),
    "FACADE_CACHE_URL": ("cache", "url"),
    "FACADE_CACHE_SIZE": ("cache", "size"),
    "FACADE_CACHE_TTL": ("cache", "ttl"),
    "FACADE_LOG_LEVEL": ("log", "level"),
    "FACADE_LOG_FORMAT": ("log", "format"),
}
_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}")


def config_path(source: ConfigSource | None) -> Path | None:
    """The file that the settings come from, if they come from one."""
    if isinstance(source, Mapping):
        return None
    name = source or os.environ.get("FACADE_CONFIG")
    return Path(name).expanduser().absolute() if name else None


def load_settings(source: ConfigSource | None = None, urls: Sequence[str] = ()) -> Settings:
    """With no `source`, FACADE_CONFIG names the file. `urls` replace its `upstreams`."""
    path = config_path(source)
    given = (
        read_yaml(path) if path else YamlFile(dict(source) if isinstance(source, Mapping) else {})
    )
    name = path.name if path else "config"
    data = _substituted(given.data, (), name, given.lines)
    for variable, (*sections, key) in ENVIRONMENT_KEYS.items():
        if value := os.environ.get(variable, "").strip():
            section = data.setdefault(sections[0], {}) if sections else data
            if isinstance(section, dict):
                section[key] = (
                    os.path.abspath(os.path.expanduser(value)) if key == "state_dir" else value
                )
    if urls := urls or os.environ.get("FACADE_UPSTREAMS", "").split():
        data["upstreams"] = list(urls)
    if not path and "upstreams" not in data:
        raise ConfigError(
            "No server is named: add its URL or --config FILE, "
            "or set FACADE_UPSTREAMS or FACADE_CONFIG."
        )
    settings = validated(Settings, data, name, given.lines)
    settings = _anchored(settings, path.parent if path else Path.cwd())
    settings.pages.check_paths()
    return settings


def _substituted(value: Any, place: Place, name: str, lines: Mapping[Place, int]) -> Any:
    """Variables are filled in after parsing, so their content is never read as YAML."""
    if isinstance(value, Mapping):
        return {k: _substituted(v, (*place, k), name, lines) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_substituted(v, (*place, n), name, lines) for n, v in enumerate(value)]

    def fill(match: re.Match[str]) -> str:
        escaped, variable, fallback = match.groups()
        if escaped:
            return match[0][1:]
        if fallback is None and variable not in os.environ:
            raise ConfigError(
                f"{where(name, place, lines)}: the environment variable {variable} is not set; "
                f"set it, or give a default as ${{{variable}:-value}}."
            )
        return os.environ.get(variable) or fallback or ""

    return _VARIABLE.sub(fill, value) if isinstance(value, str) else value


def _anchored(section: _Section, folder: Path) -> _Section:
    """Relative paths count from the config file's folder, wherever the process was started."""

    def anchor(value: Any) -> Any:
        if isinstance(value, Path):
            return folder / value.expanduser()
        if isinstance(value, BaseModel):
            return _anchored(value, folder)
        if isinstance(value, tuple):
            return tuple(map(anchor, value))
        if isinstance(value, dict):
            return {key: anchor(item) for key, item in value.items()}
        return value

    changed = {name: moved for name, value in section if (moved := anchor(value)) != value}
    return section.model_copy(update=changed)
