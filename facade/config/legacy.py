"""The `legacy` section."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from facade.config.base import Day, Section, as_list


class LegacySettings(Section):
    deprecated: Day | None = None
    """Day announced to legacy clients in the `Deprecation` header."""
    sunset: Day | None = None
    """Day announced to legacy clients in the `Sunset` header."""
    disable: Annotated[tuple[Literal["wms", "wmts", "wfs"], ...], BeforeValidator(as_list)] = ()
    """Protocols that have ended: they answer 410, with a link to the successor."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.deprecated and self.sunset and self.sunset < self.deprecated:  # RFC 9745, 4
            raise ValueError("`sunset` must not be earlier than `deprecated`")
        return self
