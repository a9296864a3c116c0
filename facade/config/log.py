"""The `log` section."""

from typing import Literal

from facade.config.base import Section


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    """Least important message that is written."""
    format: Literal["text", "json"] = "text"
    """One line of text, or one JSON object, for each message."""
    requests: bool = False
    """Whether every client request is logged, and not only the failed ones."""
