"""The whole config."""

import difflib
import re
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import AfterValidator, Field, SecretStr, field_validator

from facade.config.access import AccessSettings
from facade.config.base import Duration, Section, Texts
from facade.config.cache import CacheSettings
from facade.config.legacy import LegacySettings
from facade.config.limits import Limits
from facade.config.log import LogSettings
from facade.config.pages import PageSettings
from facade.config.upstream import UpstreamSettings
from facade.config.wfs import CrsCodes
from facade.model.ids import is_safe_id
from facade.model.registered_sets import registered_ids


def _checked_id(text: str) -> str:
    if not is_safe_id(text):
        raise ValueError("use only letters, digits and _ . : -")
    return text


class CollectionSettings(Section):
    id: Annotated[str, AfterValidator(_checked_id)] | None = None
    """The id to publish it under."""
    title: str | None = None
    """Replaces the upstream's title."""
    description: str | None = None
    """Replaces the upstream's abstract."""
    keywords: Texts | None = None
    """Replace the upstream's keywords."""
    attribution: str | None = None
    """Replaces the upstream's credit line."""
    bbox: tuple[float, float, float, float] | None = None
    """Replaces the upstream's extent: west, south, east, north in degrees."""
    hidden: bool = False
    """Leave it out, as `exclude` does."""
    coverage: bool | None = None
    """Whether its GeoTIFF holds measurements, not colours."""
    raster: bool | None = None
    """Whether its WMS draws it from pixels, and so has no vector tiles of it. Default: guessed."""
    ttl: Duration | None = None
    """Replaces `cache.ttl`."""
    id_property: str | None = None
    """The property that identifies a feature, where the WFS gives no stable ids."""
    time_property: str | None = None
    """The property of a feature that `datetime` selects by."""

    @field_validator("bbox")
    @classmethod
    def _is_in_degrees(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (max(abs(box[0]), abs(box[2])) <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("give west, south, east and north in degrees")
        return box


class Settings(Section):
    version: Literal[1] = 1
    """Format version of this file."""
    title: str | None = None
    """Name of the service. Default: the first upstream's."""
    description: str | None = None
    """What the service offers. Default: the first upstream's abstract."""
    public_url: str | None = None
    """The address that clients use, for links. Default: from each request's Host."""
    state_dir: Path = Field(default_factory=lambda: platformdirs.user_cache_path("facade"))
    """Folder for the snapshot, cache and usage counts. Default: the user's cache folder."""
    admin_token: SecretStr | None = None
    """Bearer token for `/migration`; without one that route is off."""
    upstreams: tuple[UpstreamSettings, ...] = Field(min_length=1)
    """The old servers."""
    collections: dict[str, CollectionSettings] = Field(default_factory=dict)
    """Overrides, by discovered id."""
    default_collections: Texts = ()
    """Ids that the dataset's map draws by default, from bottom to top. Default: the first few."""
    tile_matrix_sets: Texts = ()
    """Registered tile matrix sets to offer besides WebMercatorQuad and WorldCRS84Quad."""
    feature_crs: CrsCodes = ()
    """CRSs to offer features in besides CRS84, EPSG:4326, EPSG:3857 and the upstream's own."""
    mappings: Path | None = None
    """Folder of tables that add to the built-in `mappings/`, under the same file names."""
    cache: CacheSettings = CacheSettings()
    """What is kept of the upstreams' answers."""
    limits: Limits = Limits()
    """What is refused as too large."""
    access: AccessSettings = AccessSettings()
    """Who is let in, and who is believed."""
    legacy: LegacySettings = LegacySettings()
    """The end of the old protocols."""
    pages: PageSettings = PageSettings()
    """The look of the HTML pages."""
    log: LogSettings = LogSettings()
    """What is logged, and how."""

    @property
    def request_timeout(self) -> float:
        """Unless it is set, it leaves room for the slowest upstream's own `timeout`."""
        return self.limits.request_timeout or 1.5 * max(entry.timeout for entry in self.upstreams)

    @field_validator("public_url")
    @classmethod
    def _is_a_base_url(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://[^/?#@\s]+(/[!$-;=@-~]*)?", url, re.ASCII):
            raise ValueError("write it like https://maps.example.org/ogc, with no query")
        return url.rstrip("/") if url else None

    @field_validator("version", mode="before")
    @classmethod
    def _is_a_known_version(cls, version: object) -> int:
        if str(version).strip() != "1":
            raise ValueError("this release reads version 1 only; upgrade facade")
        return 1

    @field_validator("tile_matrix_sets")
    @classmethod
    def _are_registered(cls, ids: tuple[str, ...]) -> tuple[str, ...]:
        for id in ids:
            if id not in registered_ids():
                near = difflib.get_close_matches(id, registered_ids(), 3, cutoff=0)
                raise ValueError(f"{id} is not a registered set; the nearest are {', '.join(near)}")
        return ids

    @field_validator("upstreams", mode="before")
    @classmethod
    def _take_bare_urls(cls, entries: object) -> object:
        entries = [entries] if isinstance(entries, str | dict) else entries
        if not isinstance(entries, list | tuple):
            return entries
        return [{"url": entry} if isinstance(entry, str) else entry for entry in entries]

    @field_validator("upstreams")
    @classmethod
    def _give_ids(cls, entries: tuple[UpstreamSettings, ...]) -> tuple[UpstreamSettings, ...]:
        # Clients see these ids, so they are not made from the host name.
        named = tuple(
            entry.model_copy(update={"id": entry.id or f"upstream{position}"})
            for position, entry in enumerate(entries, 1)
        )
        ids = [entry.id for entry in named]
        if twice := next((id for id in ids if ids.count(id) > 1), None):
            raise ValueError(f"two entries have the id {twice}; give each its own")
        return named
