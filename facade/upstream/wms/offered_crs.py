"""The CRSs of WMS layers. A root may list thousands, so lists are shared and read on demand."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from facade.config.mappings import Mappings
from facade.model.crs import CRS84, EPSG_4326, Crs, crs_code
from facade.model.crs_spellings import split_names
from facade.model.xml import Element, texts
from facade.upstream.wms.document import Document

_SEARCHED_FOR_GEOGRAPHIC = 32

# Spellings by `AUTHORITY:code`: a layer's own list, then those of its ancestors.
Lists = tuple[Mapping[str, str], ...]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class OfferedCrs(Mapping[Crs, str]):
    """The server's spelling of each CRS. `wgs84` has the codes to try for WGS 84, in order."""

    lists: Lists
    mappings: Mappings
    wgs84: tuple[str, str]
    avoided: frozenset[str] = frozenset()

    def __getitem__(self, crs: Crs) -> str:
        codes: Sequence[str] = self.wgs84
        if not crs.same_plane(CRS84):
            # Esri's own codes are often filed under EPSG.
            codes = (crs.code, re.sub(r"^ESRI:(?=\d{6}$|5[34]\d{3}$)", "EPSG:", crs.code))
        for code in codes:
            if code not in self.avoided:
                for listed in self.lists:
                    if code in listed:
                        return listed[code]
        raise KeyError(crs)

    def __iter__(self) -> Iterator[Crs]:
        seen: set[Crs] = set()
        for listed in self.lists:
            for spelling in listed.values():
                found = self.mappings.find_crs(spelling)
                if found is None:
                    continue
                for crs in (CRS84, EPSG_4326) if found.same_plane(CRS84) else (found,):
                    if crs not in seen and crs in self:
                        seen.add(crs)
                        yield crs

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return CRS84 in self or any(True for _ in self)

    @property
    def storage_crs(self) -> Crs:
        """CRS84, unless the layer is offered in no geographic CRS."""
        first = [] if CRS84 in self else list(islice(self, _SEARCHED_FOR_GEOGRAPHIC))
        return first[0] if first and not any(crs.is_geographic for crs in first) else CRS84

    @property
    def spellings(self) -> Iterator[str]:
        return (spelling for listed in self.lists for spelling in listed.values())


class CrsReader:
    """Layers that list the same CRSs under the same parent share one `OfferedCrs`."""

    def __init__(self, document: Document, version: str, doubtful: frozenset[str]) -> None:
        self._mappings = document.reading.mappings
        self._chosen = document.repairs.crs
        self._doubtful = frozenset() if self._chosen else doubtful
        self._made: dict[tuple[int, tuple[str, ...]], OfferedCrs] = {}
        # CRS:84 leaves no doubt about the order of axes, but older versions may refuse it.
        codes = (CRS84.code, EPSG_4326.code)
        self.none = OfferedCrs((), self._mappings, codes if version == "1.3.0" else codes[::-1])

    def read(self, layer: Element, inherited: OfferedCrs) -> OfferedCrs:
        if self._chosen:
            return self.extended(self.none, self._chosen)
        # Old servers put several in one element.
        listed = " ".join((*texts(layer, "CRS"), *texts(layer, "SRS")))
        return self.extended(inherited, split_names(listed))

    def extended(self, inherited: OfferedCrs, spellings: Sequence[str]) -> OfferedCrs:
        if not spellings:
            return inherited
        key = id(inherited), tuple(spellings)
        if key not in self._made:
            lists = (self._by_code(spellings), *inherited.lists)
            wary = OfferedCrs(lists, self._mappings, inherited.wgs84, self._doubtful)
            self._made[key] = wary or OfferedCrs(lists, self._mappings, inherited.wgs84)
        return self._made[key]

    def loosely(self, offered: OfferedCrs) -> OfferedCrs:
        """Those of its CRSs that have sloppy or compound names, which a server may not take."""
        key = id(offered), ()
        if key not in self._made:
            listed: dict[str, str] = {}
            for spelling in offered.spellings:
                if crs := self._mappings.loose_crs(spelling):
                    listed.setdefault(crs.code, spelling)
            self._made[key] = OfferedCrs((listed,), self._mappings, offered.wgs84)
        return self._made[key]

    def _by_code(self, spellings: Sequence[str]) -> dict[str, str]:
        listed: dict[str, str] = {}
        exact: dict[str, str] = {}
        for spelling in spellings:
            code = _code(spelling)
            if meaning := self._mappings.crs.get(code):
                listed.setdefault(_code(meaning), spelling)
            else:  # EPSG:3857 is better known than its aliases, and so takes their place.
                listed.setdefault(code, spelling)
                exact.setdefault(code, spelling)
        return listed | exact


def _code(spelling: str) -> str:
    return crs_code(spelling) or spelling.upper()
