"""The chart of the migration report."""

from itertools import groupby

from facade.protocols.ogcapi.declarations import Json
from facade.web.pages.frame import Frame


def migration(visit: object, frame: Frame, document: Json) -> Json:
    """Positions are percentages of the plot, so that it stretches while its text does not."""
    days = document["days"]
    width = 100 / len(days)
    busiest = max(day["requests"] for day in days) or 1
    points = [
        day
        | {
            "left": round(number * width, 3),
            "x": round((number + 0.5) * width, 3),
            "y": None if day["legacyShare"] is None else round(100 - 100 * day["legacyShare"], 2),
            "volume": round(100 * day["requests"] / busiest, 2),
        }
        for number, day in enumerate(days)
    ]
    # A day without requests has no share, so the line breaks there.
    runs = (run for is_gap, run in groupby(points, lambda point: point["y"] is None) if not is_gap)
    return {
        "points": points,
        "day_width": round(width, 3),
        "lines": [" ".join(f"{point['x']},{point['y']}" for point in run) for run in runs],
        "busiest": busiest,
    }
