"""Reading YAML as people save it, and saying where it is wrong."""

import difflib
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from facade.model.errors import ConfigError
from facade.model.xml_repair import BYTE_ORDER_MARKS

Place = tuple[str | int, ...]
_Model = TypeVar("_Model", bound=BaseModel)

_VARIABLE = re.compile(r"\$\{[A-Za-z_]\w*(?::-[^}\n]*)?\}")
# Private-use characters stand in for the braces of ${NAME}, which would end a {flow: mapping}.
_HIDE, _SHOW = str.maketrans("{}", "\ue000\ue001"), str.maketrans("\ue000\ue001", "{}")
_MOST_VALUES = 200_000


@dataclass(frozen=True)
class YamlFile:
    """Scalars stay text, for the settings' own types to read: `no` and `007` are not mangled."""

    data: dict[str, Any]
    lines: dict[Place, int] = field(default_factory=dict)


def read_yaml(path: Path) -> YamlFile:
    try:
        text = _decode(path.read_bytes(), path)
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}.") from None
    text = _VARIABLE.sub(lambda match: match[0].translate(_HIDE), text)
    lines: dict[Place, int] = {}
    try:
        data = _plain(_compose(text), (), lines, path)
    except yaml.MarkedYAMLError as error:
        # The parser's own message would quote the line, which may hold a secret.
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ConfigError(
            f"{path}, line {line}: this is not valid YAML ({error.problem}). Check the "
            "indentation, and put quotes around a value with one of : # * { [ in it."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise ConfigError(f"{path} is not a YAML text file.") from None
    if not isinstance(data, dict | None):
        raise ConfigError(f"{path} must hold `key: value` lines, such as `upstreams:`.")
    return YamlFile(data or {}, lines)


def validated(
    model: type[_Model],
    data: Mapping[str, Any],
    name: str,
    lines: Mapping[Place, int] | None = None,
) -> _Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = []
        found = error.errors()
        for fault in found:
            place = fault["loc"]
            if fault["type"] == "too_short" and len(found) > 1:
                continue  # It is short only because its entries were refused.
            faults.append(f"{where(name, place, lines or {})}: {_explain(model, fault)}.")
        raise ConfigError("\n".join(faults)) from None


def where(name: str, place: Place, lines: Mapping[Place, int]) -> str:
    """Such as `config.yaml, line 4, upstreams[0].url`."""
    line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place)
    return ", ".join(filter(None, (name, f"line {line}" if line else "", key.lstrip("."))))


def _explain(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    if fault["type"] == "missing":
        return "this key is required"
    if fault["type"] in ("too_short", "string_too_short"):
        return "this must not be empty"
    if fault["type"] in ("model_type", "dict_type"):
        return "expected `key: value` lines here"
    if fault["type"] in ("tuple_type", "list_type"):
        return "expected a list here, with each entry after `- `"
    if fault["type"] != "extra_forbidden":
        message = str(fault["msg"]).removeprefix("Value error, ").rstrip(".")
        # Ours may begin with the user's own value; pydantic's begin with a capital.
        return message if fault["type"] == "value_error" else message[:1].lower() + message[1:]
    *parents, key = fault["loc"]
    for step in parents:
        if step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    near = difflib.get_close_matches(str(key).lower(), list(model.model_fields), 1)
    advice = f"did you mean `{near[0]}`" if near else f"use one of {', '.join(model.model_fields)}"
    return f"unknown key; {advice}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8.") from None


def _compose(text: str) -> yaml.Node | None:
    """A tab is as wide as makes the file line up."""
    errors = []
    for tab in (4, 2, 8) if "\t" in text else (4,):
        try:
            node: yaml.Node | None = yaml.compose(_tidy(text, tab), yaml.SafeLoader)
            return node
        except yaml.MarkedYAMLError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.problem_mark.line if error.problem_mark else 0)


def _tidy(text: str, tab: int) -> str:
    """Mend the white space that editors and web pages leave, which YAML would refuse."""
    lines = []
    for line in re.split(r"\r\n?|\n", text.rstrip("\x1a\x00")):
        line = re.sub(r"^[ \t\xa0]+", lambda m: m[0].replace("\xa0", " ").expandtabs(tab), line)
        # Only outside quotes, where white space carries no meaning.
        line = re.sub(
            r"""("[^"]*"|'[^']*')|(?<=[-:,])\xa0|\t""", lambda m: m[1] or " ", line.rstrip()
        )
        lines.append(line)
    return "\n".join(lines)


def _plain(node: yaml.Node | None, place: Place, lines: dict[Place, int], path: Path) -> Any:
    if node is None or node.tag.endswith(":null"):
        return None
    if len(lines) > _MOST_VALUES:
        raise ConfigError(f"{path} holds more than {_MOST_VALUES:,} values; check its aliases.")
    lines.setdefault(place, node.start_mark.line + 1)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, n), lines, path) for n, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        return node.value.translate(_SHOW)
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = str(key_node.value).strip().translate(_SHOW), key_node.start_mark.line + 1
        if key in own:
            raise ConfigError(f"{path}, line {line}: `{key}` is given twice; keep one.")
        lines[*place, key] = line
        value = _plain(value_node, (*place, key), lines, path)
        if key == "<<":
            for other in value if isinstance(value, list) else [value]:
                merged = (other if isinstance(other, dict) else {}) | merged
        else:
            own[key] = value
    # A key with nothing after it, as when its lines are commented out, is as good as absent.
    return {key: value for key, value in (merged | own).items() if value is not None}
