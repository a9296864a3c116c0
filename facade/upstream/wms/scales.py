"""The scales at which a WMS layer is meant to be shown. They are advice, and hide nothing."""

from __future__ import annotations

import math

from facade.config.profiles import ServerProfile
from facade.model.xml import Element, attribute, child, number, parse_number

Scales = tuple[float | None, float | None]

_METRES_PER_INCH = 0.0254
_UNBOUNDED = 1e10  # Servers write their largest number for "no limit".


def read_scales(layer: Element, inherited: Scales, profile: ServerProfile) -> Scales:
    """The least and the greatest scale denominator. Zero and infinity are no bound."""
    stated = number(layer, "MinScaleDenominator"), number(layer, "MaxScaleDenominator")
    hint = child(layer, "ScaleHint")
    if stated == (None, None) and hint is not None and profile.scale_hint != "ignore":
        stated = _from_hint(hint, profile)
    low, high = (
        parent if own is None else own if 0 < own < _UNBOUNDED else None
        for own, parent in zip(stated, inherited, strict=True)
    )
    return (high, low) if low and high and low > high else (low, high)


def _from_hint(hint: Element, profile: ServerProfile) -> tuple[float, float]:
    low, high = (parse_number(attribute(hint, name)) or 0.0 for name in ("min", "max"))
    if profile.scale_hint == "denominator" or (
        profile.scale_hint == "either" and low.is_integer() and high.is_integer()
    ):
        return low, high
    diagonal = math.sqrt(2) * _METRES_PER_INCH / profile.scale_hint_dpi
    return float(f"{low / diagonal:.5g}"), float(f"{high / diagonal:.5g}")
