"""The warnings of one Capabilities document."""

from facade.model.errors import quoted

_NAMES_SHOWN = 5


class Notes:
    """Collects sentences. A repair that thousands of layers share is told once."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[str, str], dict[str, None]] = {}

    def add(self, sentence: str) -> None:
        self._subjects.setdefault(("", sentence), {})

    def repaired(self, name: str, clause: str | None, kind: str = "layer") -> None:
        """Note what was done to the layer, or other `kind` of thing; None is nothing."""
        if clause:
            self._subjects.setdefault((kind, clause), {})[name] = None

    def unserved(self, name: str, reason: str) -> None:
        self.add(f"Layer {quoted(name, 300)} cannot be served: {reason}.")

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{_subject(kind, list(names))}: {text}." if names else text
            for (kind, text), names in self._subjects.items()
        )


def _subject(kind: str, names: list[str]) -> str:
    shown = ", ".join(quoted(name) for name in names[:_NAMES_SHOWN])
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f"{kind.capitalize()}{'s' if len(names) > 1 else ''} {shown}{more}"
