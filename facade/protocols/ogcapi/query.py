"""A request's query parameters, read by its operation's declarations."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from facade.model.errors import BadRequest, MissingParameter, quoted
from facade.protocols.ogcapi.declarations import Operation, Parameter

_T = TypeVar("_T")
FORMAT = "f"


@dataclass(frozen=True, slots=True)
class Query:
    """`texts` has the declared parameters as given, by their own names, for making links."""

    values: Mapping[str, Any]
    texts: Mapping[str, str]
    others: Mapping[str, str]
    format: str | None = None

    def __getitem__(self, parameter: Parameter[_T]) -> _T | None:
        return cast("_T | None", self.values.get(parameter.name))

    def __contains__(self, parameter: Parameter[Any]) -> bool:
        return parameter.name in self.values

    def get(self, parameter: Parameter[_T], default: _T) -> _T:
        return cast("_T", self.values.get(parameter.name, default))

    @property
    def given(self) -> dict[str, str]:
        """Everything that was asked, except the format."""
        return {**self.texts, **self.others}


def read_query(operation: Operation, pairs: Iterable[tuple[str, str]]) -> Query:
    texts: dict[str, str] = {}
    others: dict[str, str] = {}
    for given_name, given_text in pairs:
        name, text = given_name.strip(), given_text.strip()
        # The names of an open-ended operation are data, in which letter case may count.
        known = name if operation.open_ended else name.lower()
        parameter = operation.by_name.get(known)
        if parameter is None and known != FORMAT and not operation.open_ended:
            raise _unknown(name, operation)
        into = texts if parameter or known == FORMAT else others
        name = parameter.name if parameter else known
        if name in into and parameter and parameter.repeatable:
            into[name] += f",{text}"
        elif into.setdefault(name, text) != text:
            raise BadRequest(f"{quoted(name)} is given twice; give it once.", locator=name)
    format = texts.pop(FORMAT, None)
    for parameter in operation.parameters:
        if parameter.required and parameter.name not in texts:
            raise MissingParameter(
                f"{parameter.name} is required. {parameter.description}", locator=parameter.name
            )
    values = {name: _parsed(operation.by_name[name], text) for name, text in texts.items()}
    return Query(values, texts, others, format or None)


def _parsed(parameter: Parameter[Any], text: str) -> Any:
    try:
        return parameter.parse(text)
    except ValueError as error:
        raise BadRequest(
            f"{parameter.name} cannot be {quoted(text)}: {str(error).rstrip('.')}.",
            locator=parameter.name,
        ) from None


def _unknown(name: str, operation: Operation) -> BadRequest:
    names = [*(parameter.name for parameter in operation.parameters), FORMAT]
    near = difflib.get_close_matches(name[:80].lower(), names, 1)
    advice = f"did you mean {near[0]}?" if near else f"this resource takes {', '.join(names)}."
    return BadRequest(f"{quoted(name)} is not a parameter here; {advice}", locator=name[:80])
