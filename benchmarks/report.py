"""Results as Markdown."""

from collections.abc import Iterable, Sequence


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n" if title else "")
    for row in (header, ["---"] * len(header), *rows):
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def figure(value: float) -> str:
    """To three digits, or whole."""
    return f"{value:,.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".")


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"
