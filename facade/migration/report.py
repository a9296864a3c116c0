"""The migration report: who still speaks the old protocols, and for which layers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from facade.migration.usage import Usage
from facade.migration.usage_clients import Client
from facade.migration.usage_stores import StoreUnusable
from facade.migration.usage_tally import LEGACY, PROTOCOLS, Row, Tally, Use
from facade.model.collection import Collection
from facade.model.errors import UpstreamUnavailable

Json = dict[str, Any]

DEFAULT_DAYS = 30
_WEEK = 7
_STEADY = 0.01  # A change of share below one point is no trend.


def migration_report(
    usage: Usage, published: Iterable[Collection], days: int = DEFAULT_DAYS
) -> Json:
    """Over the last `days` UTC days, today included."""
    usage.flush()
    today = datetime.now(UTC).date()
    period = Tally()
    daily: dict[date, Counter[str]] = {}
    for age in reversed(range(max(days, 2 * _WEEK))):
        day = today - timedelta(age)
        try:
            tally = usage.read(day)
        except StoreUnusable as error:
            raise UpstreamUnavailable(f"The usage counts cannot be read: {error}.") from None
        daily[day] = _by_protocol(tally)
        if age < days:
            period.merge(tally)
            period.shrink()
    counts = list(daily.values())
    return {
        "from": str(today - timedelta(days - 1)),
        "to": str(today),
        **_shares(_by_protocol(period)),
        "trend": _trend(counts[-_WEEK:], counts[-2 * _WEEK : -_WEEK]),
        "days": [{"day": str(day), **_shares(daily[day])} for day in list(daily)[-days:]],
        "clients": _legacy_clients(period),
        "layersWithoutLegacy": _layers_without_legacy(period, list(published)),
    }


def _by_protocol(tally: Tally) -> Counter[str]:
    counts: Counter[str] = Counter()
    for row, use in tally.items():
        counts[row.protocol] += use.requests
    return counts


def _shares(counts: Counter[str]) -> Json:
    total, legacy = counts.total(), sum(counts[protocol] for protocol in LEGACY)
    return {
        "requests": total,
        "legacyRequests": legacy,
        "legacyShare": legacy / total if total else None,
        "protocols": {protocol: counts[protocol] for protocol in PROTOCOLS},
    }


def _trend(this_week: Sequence[Counter[str]], week_before: Sequence[Counter[str]]) -> Json:
    now, before = (
        _shares(sum(week, Counter()))["legacyShare"] for week in (this_week, week_before)
    )
    direction = None
    if now is not None and before is not None:
        is_steady = abs(now - before) < _STEADY
        direction = "steady" if is_steady else "rising" if now > before else "falling"
    return {"lastWeek": now, "weekBefore": before, "direction": direction}


def _legacy_clients(period: Tally) -> list[Json]:
    rows: defaultdict[Client, dict[Row, Use]] = defaultdict(dict)
    modern: Counter[Client] = Counter()
    for row, use in period.items():
        if row.protocol in LEGACY:
            rows[row.client][row] = use
        else:
            modern[row.client] += use.requests
    clients = [_client(client, uses, modern[client]) for client, uses in rows.items()]
    return sorted(clients, key=lambda client: (-client["requests"], client["product"]))


def _client(client: Client, uses: Mapping[Row, Use], modern_requests: int) -> Json:
    return {
        "product": client.product,
        "referer": client.site or None,
        "requests": sum(use.requests for use in uses.values()),
        "ogcapiRequests": modern_requests,
        "lastSeen": _instant(max(use.last_seen for use in uses.values())),
        "layers": [
            {
                "collection": row.collection or None,
                "protocol": row.protocol,
                "requests": use.reads,
                "lastSeen": _instant(use.last_seen),
                "successor": use.successor or None,
            }
            for row, use in sorted(uses.items(), key=lambda item: (-item[1].reads, item[0]))
        ],
    }


def _layers_without_legacy(period: Tally, published: Sequence[Collection]) -> list[Json]:
    still_read = {row.collection for row in period if row.protocol in LEGACY}
    # Whoever draws a group needs its members too.
    in_groups = {(c.upstream, name) for c in published if c.id in still_read for name in c.members}
    reads: Counter[str] = Counter()
    for row, use in period.items():
        reads[row.collection] += use.reads
    return [
        {"collection": layer.id, "ogcapiRequests": reads[layer.id]}
        for layer in published
        if layer.id not in still_read and (layer.upstream, layer.name) not in in_groups
    ]


def _instant(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
