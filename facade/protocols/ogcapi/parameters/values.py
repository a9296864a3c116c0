"""Plain values of parameters. Each reader raises a ValueError that says what is expected."""

import re

_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+ ]?\d+)?", re.ASCII | re.IGNORECASE)
_LARGEST = 1e30
_SMALLEST = 1e-30
_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}


def number(text: str) -> float:
    text = text.strip()
    # An unescaped + in an exponent arrives as a space.
    if _NUMBER.fullmatch(text) and abs(value := float(text.replace(" ", "+"))) < _LARGEST:
        return value
    raise ValueError("give a number, such as 12.5")


def numbers(text: str, counts: tuple[int, ...], expected: str) -> tuple[float, ...]:
    """A comma-separated list with one of these lengths."""
    parts = text.split(",", max(counts))
    try:
        if len(parts) in counts:
            return tuple(map(number, parts))
    except ValueError:
        pass
    raise ValueError(f"give {expected}")


def positive_number(text: str) -> float:
    if (value := number(text)) < _SMALLEST:
        raise ValueError("give a number above 0")
    return value


def whole_number(text: str, least: int = 0) -> int:
    match = re.fullmatch(r"(\d{1,30})(?:\.0*)?", text, re.ASCII)
    if not match or int(match[1]) < least:
        raise ValueError(f"give a whole number of {least} or more")
    return int(match[1])


def positive_integer(text: str) -> int:
    return whole_number(text, 1)


def boolean(text: str) -> bool:
    if text.lower() not in _BOOLEANS:
        raise ValueError("give true or false")
    return _BOOLEANS[text.lower()]


def names(text: str) -> tuple[str, ...]:
    """A comma-separated list, in which nothing is empty."""
    listed = tuple(name.strip() for name in text.split(","))
    if not all(listed):
        raise ValueError("give one or more names, separated by commas")
    return listed


def decimal(value: float) -> str:
    """A number for a header or URL: as short as it can be, and free of rounding noise."""
    return f"{value + 0.0:.15g}"
