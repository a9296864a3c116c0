"""The dimensions of WMS layers. WMS 1.1 declares one in Dimension, and fills it in Extent."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from facade.model.dimensions import TIME, Dimension
from facade.model.errors import quoted
from facade.model.times import parse_instant
from facade.model.xml import Element, attribute, children, parse_number, text
from facade.upstream.notes import Notes
from facade.upstream.wms.document import flag

_SPACED_INSTANTS = re.compile(r"(?<=[\dZDHMSY])\s+(?=\d{4}-\d\d)")
_PATTERN = re.compile(r"[\^$*?|\\\[\]{}<>]|yyyy|%[a-z]", re.IGNORECASE)
_NO_VALUE = re.compile(r"(?:null|none|nan|nat|undefined|unknown|n/a|-*)(?:/.*)?", re.IGNORECASE)
_NOW = ("current", "present", "now", "latest")


class DimensionReader:
    """Layers with equal dimensions share one, and with it the index of its values."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._shared: dict[Dimension, Dimension] = {}

    def read(
        self, layer: Element, label: str, inherited: Mapping[str, Dimension]
    ) -> Mapping[str, Dimension]:
        """All that are declared for the layer, by axis, with or without values."""
        elements = children(layer, "Dimension") + children(layer, "Extent")
        if not elements:
            return inherited
        dimensions = dict(inherited)
        for element in elements:
            if name := attribute(element, "name"):
                declared = dimensions.get(name.lower(), Dimension(name))
                dimension = _filled(declared, element)
                if parted := _parted(dimension.entries):
                    self._notes.repaired(label, "a dimension's values lack commas, and are parted")
                    dimension = replace(dimension, entries=parted)
                if dimension.axis == TIME:
                    dimension = self._without_non_times(dimension, label)
                dimensions[dimension.axis] = self._shared.setdefault(dimension, dimension)
        return dimensions

    def _without_non_times(self, time: Dimension, label: str) -> Dimension:
        """A pattern or a placeholder is no value to send. Labels to choose from may well be."""
        default = None if _is_stand_in(time.default or "") else time.default
        if time.holds_instants and default == time.default:
            return time
        entries = tuple(entry for entry in time.entries if not _is_stand_in(entry))
        if len(entries) == 1 and not default and "8601" in time.units and _is_prose(entries[0]):
            entries = ()
        kept = {*entries, default}
        if dropped := [
            value for value in (*time.entries, time.default) if value and value not in kept
        ]:
            self._notes.repaired(label, f"{quoted(dropped[0])} is no time, and is never sent")
        return replace(time, entries=entries, default=default)


def _parted(entries: tuple[str, ...]) -> tuple[str, ...]:
    """The numbers or times of a lone entry that is a list with spaces or semicolons."""
    if len(entries) != 1 or parse_instant(entries[0]):
        return ()
    parts = entries[0].replace(";", " ").split()
    starts = [part.partition("/")[0] for part in parts]
    is_list = all(map(parse_instant, starts)) or None not in map(parse_number, starts)
    return tuple(dict.fromkeys(parts)) if is_list and len(parts) > 1 else ()


def _is_stand_in(value: str) -> bool:
    return bool(_PATTERN.search(value) or _NO_VALUE.fullmatch(value))


def _is_prose(value: str) -> bool:
    return value.lower() not in _NOW and not any(map(str.isdigit, value))


def _filled(declared: Dimension, element: Element) -> Dimension:
    dimension = replace(
        declared,
        units=attribute(element, "units") or declared.units,
        unit_symbol=attribute(element, "unitSymbol") or declared.unit_symbol,
    )
    values = re.split(r"[,\n]", _SPACED_INSTANTS.sub(",", _joined_ranges(text(element))))
    entries = tuple(dict.fromkeys(filter(None, map(str.strip, values))))
    default = attribute(element, "default") or None
    if not entries:
        return replace(dimension, default=default or declared.default)
    return replace(
        dimension,
        entries=entries,
        default=default or (None if declared.entries else declared.default),
        nearest=flag(element, "nearestValue"),
    )


def _joined_ranges(values: str) -> str:
    """A range may be broken over lines at its slashes."""
    return "/".join(part.strip() for part in values.split("/"))
