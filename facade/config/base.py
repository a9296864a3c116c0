"""What every section of the config shares: strictness, and values with units."""

import contextlib
import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

_SECONDS = {"": 1, "ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_BYTES = {
    "": 1,
    "b": 1,
    **{f"{prefix}{unit}": 1000**n for n, prefix in enumerate("kmgt", 1) for unit in ("", "b")},
    **{f"{prefix}{unit}": 1024**n for n, prefix in enumerate("kmgt", 1) for unit in ("i", "ib")},
}
_DAY_SPELLINGS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%B %d %Y", "%b %d %Y"),
)


class Section(BaseModel):
    """A field's docstring is its entry in the JSON Schema and in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        validate_default=True,
        hide_input_in_errors=True,
        allow_inf_nan=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _takes_keywords_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        keywords = {
            name for name, field in cls.model_fields.items() if _is_keyword(field.annotation)
        }
        return {key: _lowered(value) if key in keywords else value for key, value in given.items()}


def _is_keyword(annotation: Any) -> bool:
    return get_origin(annotation) is Literal or any(map(_is_keyword, get_args(annotation)))


def _lowered(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_lowered(item) for item in value]
    return value.strip().lower() if isinstance(value, str) else value


def _with_unit(value: Any, units: Mapping[str, float], examples: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]*)", str(value).strip().lower(), re.ASCII)
    if match is None or match[2] not in units:
        raise ValueError(f"write it like {examples}")
    return float(match[1]) * units[match[2]]


def parse_duration(value: Any) -> float:
    return _with_unit(value, _SECONDS, "20 (seconds), 30s, 5m, 24h or 7d")


def parse_size(value: Any) -> int:
    return int(_with_unit(value, _BYTES, "500MB, 10GB or 2GiB"))


def _parse_day(value: Any) -> date:
    if isinstance(value, date):
        return value
    text = " ".join(str(value).replace(",", " ").split())
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text).date()
    days = set()
    for spelling in _DAY_SPELLINGS:
        with contextlib.suppress(ValueError):
            days.add(datetime.strptime(f"{text} Z", f"{spelling} %z").date())
    if len(days) != 1:
        doubt = "its day and month cannot be told apart; " if days else ""
        raise ValueError(f"{doubt}write it like 2028-01-31")
    return days.pop()


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_AS_DURATION = WithJsonSchema({"type": ["number", "string"], "x-unit": "duration"})
_AS_SIZE = WithJsonSchema({"type": ["number", "string"], "x-unit": "size"})
Duration = Annotated[float, BeforeValidator(parse_duration), _AS_DURATION]
PositiveDuration = Annotated[float, Field(gt=0), BeforeValidator(parse_duration), _AS_DURATION]
Size = Annotated[int, BeforeValidator(parse_size), _AS_SIZE]
Texts = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Day = Annotated[date, BeforeValidator(_parse_day)]
