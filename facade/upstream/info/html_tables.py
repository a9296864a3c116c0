"""Feature info as HTML: a table has a feature in each row, or one feature's names and values."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from facade.upstream.info.hit import Hit, esri_record, record
from facade.upstream.info.text_dialects import read_text

_NAME_AND_VALUE = re.compile(r"(attribute|field|property|key)( ?name)?\|(\1 ?)?value", re.I)
_VALUE = re.compile(r"value|wert|valeur|valore?|waarde", re.I)
_HEADING_STYLE = re.compile(r"head|bold", re.I)
_NUMBER = re.compile(r"(?!(19|20)\d\d$)[-+]?\d+([.,]\d+)?")  # A year can name a column.
_QGIS_TITLE = re.compile(r"<title> GetFeatureInfo results </title>", re.I)


@dataclass(slots=True)
class _Cell:
    """It is `stressed` if it is a `th`, or is made to look like one."""

    tag: str
    stressed: bool
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return " ".join("".join(self.pieces).split())


_Table = list[list[_Cell]]


def read_html(page: str) -> list[Hit]:
    """The rows of its tables; a page without tables is one feature with its text."""
    reader = _Tables()
    # Before Python 3.13.4, the parser raises on a marked section that it does not know.
    reader.feed(re.sub(r"<!\[(?!CDATA\[)", "<!", page))
    reader.close()
    if not reader.tables:
        return read_text("\n".join(filter(None, map(str.strip, "".join(reader.words).split("\n")))))
    tables = [rows for table in reader.tables if (rows := _filled_rows(table))]
    labels = [_label(rows) for rows in tables]
    if labels[:1] == ["Layer"] and ("Feature" in labels or _QGIS_TITLE.search(page)):
        return [hit for rows in tables for hit in _qgis(rows)]
    return [hit for rows in tables for hit in _hits(rows)]


def _filled_rows(table: _Table) -> _Table:
    return [row for row in table if len(row) > 1] or [row for row in table if row]


def _label(rows: _Table) -> str | None:
    return rows[0][0].text if [cell.tag for cell in rows[0]] == ["th", "td"] else None


def _qgis(rows: _Table) -> list[Hit]:
    """A table begins with a feature's id, or with a layer's name and any raster values."""
    label = _label(rows)
    if label not in ("Layer", "Feature"):
        return _hits(rows)
    fields = [(row[0].text, row[1].text) for row in rows[1:] if len(row) == 2]
    if label == "Feature":
        return [record(fields, rows[0][1].text or None)]
    return [record(fields)] if fields else []


def _hits(rows: _Table) -> list[Hit]:
    texts = [[cell.text for cell in row] for row in rows]
    if all(len(row) == 2 for row in rows):
        is_labelled = _NAME_AND_VALUE.fullmatch("|".join(texts[0])) is not None
        if is_labelled or not _has_heading(rows):
            pairs = texts[is_labelled:]
            return [record((k.removesuffix(":"), v) for k, v in pairs)] if pairs else []
    return [esri_record(zip(texts[0], values, strict=False)) for values in texts[1:]]


def _has_heading(rows: _Table) -> bool:
    """Whether the names of a table of two columns are in its first row, not its first column."""
    first, below = rows[0], [row[0] for row in rows[1:]]
    if all(cell.tag == "th" for cell in first):
        return True
    if not below or any(cell.stressed or cell.text.endswith(":") for cell in below):
        return False
    if _VALUE.fullmatch(first[1].text) or any(_NUMBER.fullmatch(cell.text) for cell in first):
        return False
    if first[0].stressed or first[1].stressed:
        return first[0].stressed and first[1].stressed
    return all(_NUMBER.fullmatch(cell.text) for cell in below)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.words: list[str] = []
        self._target = self.words
        self._cell: _Cell | None = None
        self._in_head = self._row_is_stressed = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        stressed = tag in ("th", "b", "strong") or any(
            name in ("class", "style") and _HEADING_STYLE.search(value or "")
            for name, value in attrs
        )
        if tag in ("table", "thead", "tbody"):
            self._in_head, self._row_is_stressed, self._cell = tag == "thead", False, None
            if tag == "table":
                self.tables.append([[]])
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
            self._row_is_stressed, self._cell = stressed or self._in_head, None
        elif tag in ("td", "th") and self.tables:
            self._cell = _Cell(tag, self._row_is_stressed)
            self._target = self._cell.pieces
            self.tables[-1][-1].append(self._cell)
        elif tag in ("script", "style", "title"):
            self._target = []
        elif tag in ("br", "p", "div", "li"):
            self._target.append("\n")
        if stressed and self._cell:
            self._cell.stressed = True

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "script", "style", "title"):
            self._target, self._cell = self.words, None
        elif tag == "thead":
            self._in_head = False

    def handle_data(self, data: str) -> None:
        self._target.append(data)
