"""The `cache` section."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from facade.config.base import Duration, Section, Size, Texts


class CacheSettings(Section):
    backend: Literal["disk", "redis", "none"] = "disk"
    """Where answers are kept for all workers. `none` turns off the hot tier too."""
    url: SecretStr | None = None
    """Address of Redis, such as `redis://cache:6379/0`."""
    size: Size = 10_000_000_000
    """Most that the disk cache may take up. Redis is bounded by its own `maxmemory`."""
    memory: Size = 32_000_000
    """Size of each worker's hot tier."""
    ttl: Duration = 86400
    """How long an answer is fresh, unless the upstream's headers say less. 0 keeps nothing."""
    ignore_cache_control: bool | Texts = False
    """Go by `ttl` alone, whatever `Cache-Control` and `Expires` say: `true`, or upstream ids."""
    stale_while_revalidate: Duration | None = None
    """How long an expired answer is still served while it is renewed in the background.
    Default: as long as it was fresh, up to an hour."""
    stale_if_error: Duration = 604800
    """How long an expired answer is still served when the upstream fails."""
    metatile: int = Field(default=4, ge=1, le=16)
    """Tiles along each side of the block that one GetMap fetches."""
    metatile_buffer: int = Field(default=64, ge=0, le=512)
    """Pixels fetched around that block, so that labels and symbols are not cut."""

    @property
    def redis_url(self) -> str | None:
        """None unless Redis is the backend. It may hold a password."""
        return self.url.get_secret_value() if self.url and self.backend == "redis" else None

    def heeds(self, upstream: str) -> bool:
        """Whether this upstream's `Cache-Control` and `Expires` count."""
        ignored = self.ignore_cache_control
        return not ignored if isinstance(ignored, bool) else upstream not in ignored

    @field_validator("ignore_cache_control", mode="before")
    @classmethod
    def _reads_a_switch_from_text(cls, value: object) -> object:
        # A value from the environment is always text, and would pass for an upstream's id.
        switch = {"true": True, "false": False}
        return switch.get(value.strip().lower(), value) if isinstance(value, str) else value

    @field_validator("size")
    @classmethod
    def _can_hold_something(cls, size: int) -> int:
        if size < 1000:
            raise ValueError(
                f"{size} bytes hold nothing; write it like 10GB, or set `backend: none`"
            )
        return size

    @field_validator("url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _names_redis(url.get_secret_value()):
            raise ValueError("write it like redis://cache:6379/0, rediss://... or unix:///...")
        return url

    @model_validator(mode="after")
    def _has_a_url_just_for_redis(self) -> Self:
        if self.backend == "redis" and self.url is None:
            raise ValueError("`backend: redis` needs a `url`, such as redis://cache:6379/0")
        if self.url is not None and "backend" not in self.model_fields_set:
            raise ValueError("`url` is the address of Redis; add `backend: redis`")
        return self


def _names_redis(url: str) -> bool:
    try:
        return url.startswith(("redis://", "rediss://", "unix://")) and urlsplit(url).port != 0
    except ValueError:
        return False
