"""The report's clients as CSV: a row for each client, layer and protocol."""

import csv
import io

from facade.migration.report import Json

COLUMNS = ("product", "referer", "collection", "protocol", "requests", "lastSeen", "successor")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def report_csv(report: Json) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for client in report["clients"]:
        for layer in client["layers"]:
            writer.writerow(_inert({**client, **layer}[column]) for column in COLUMNS)
    return text.getvalue()


def _inert(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
