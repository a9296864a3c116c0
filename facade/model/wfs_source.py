"""What it takes to ask an upstream WFS for a feature type."""

from collections.abc import Mapping
from dataclasses import dataclass

from facade.model.crs import Crs


@dataclass(frozen=True, slots=True, eq=False)
class WfsEndpoint:
    """What all feature types of one WFS share. GetFeature has at least one of the two addresses.

    `max_features` is the cap that it declares. The two `north_first` are the operator's word on
    axis order, in answers and in filters; None leaves it to be found out.
    """

    version: str
    schema_url: str
    get_url: str | None
    post_url: str | None = None
    max_features: int | None = None
    answers_north_first: bool | None = None
    filters_north_first: bool | None = None


@dataclass(frozen=True, slots=True, eq=False)
class WfsSource:
    """One feature type. `crs` gives the server's own spelling of each CRS, its default first.

    `namespace` is what the prefix of `type_name` stands for, and `json_format` is the server's
    name for GeoJSON.
    """

    endpoint: WfsEndpoint
    type_name: str
    crs: Mapping[Crs, str]
    namespace: str | None = None
    json_format: str | None = None

    @property
    def local_name(self) -> str:
        return self.type_name.rpartition(":")[2]

    @property
    def default_crs(self) -> Crs:
        return next(iter(self.crs))
