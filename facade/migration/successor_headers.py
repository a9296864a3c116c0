"""What each legacy answer says about its own end."""

from datetime import UTC, date, datetime, time
from email.utils import format_datetime
from functools import lru_cache

from facade.config.legacy import LegacySettings
from facade.model.errors import Gone

_LONGEST_LINK = 3000  # Proxies refuse an answer whose headers outgrow 4 kB.


def successor_headers(settings: LegacySettings, successor: str | None) -> list[tuple[str, str]]:
    """`Link` (RFC 5829) and, where their days are set, `Deprecation` and `Sunset`."""
    dated = list(_dated(settings.deprecated, settings.sunset))
    if successor and len(successor) <= _LONGEST_LINK:
        return [("Link", f'<{successor}>; rel="successor-version"'), *dated]
    return dated


def refuse_if_ended(settings: LegacySettings, protocol: str, successor: str | None) -> None:
    """Raises Gone if `legacy.disable` lists the protocol, which is in lower case."""
    if protocol in settings.disable:
        raise Gone(f"{protocol.upper()} has ended here; use {successor} instead.")


@lru_cache(maxsize=16)
def _dated(deprecated: date | None, sunset: date | None) -> tuple[tuple[str, str], ...]:
    headers = []
    if deprecated:  # RFC 9745
        headers.append(("Deprecation", f"@{_midnight(deprecated).timestamp():.0f}"))
    if sunset:  # RFC 8594
        headers.append(("Sunset", format_datetime(_midnight(sunset), usegmt=True)))
    return tuple(headers)


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)
