"""What a comparison found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    """From worst to least telling; a collection takes the first that any of its checks has."""

    FAILED = "failed"
    PASSED = "passed"
    UNPROVEN = "unproven"


@dataclass(frozen=True, slots=True)
class Side:
    """One of the two things compared: a text, or a picture as a data URL."""

    caption: str
    text: str = ""
    picture: str = ""


@dataclass(frozen=True, slots=True)
class Finding:
    """One that `is_aside` can fail its collection, but does not prove it by passing."""

    verdict: Verdict
    detail: str
    evidence: tuple[Side, ...] = ()
    is_aside: bool = False


@dataclass(frozen=True, slots=True)
class Result:
    collection: str
    checks: Sequence[tuple[str, Finding]]

    @property
    def verdict(self) -> Verdict:
        found = {f.verdict for _, f in self.checks if not f.is_aside or f.verdict is Verdict.FAILED}
        return next((verdict for verdict in Verdict if verdict in found), Verdict.UNPROVEN)

    def redacted(self, redact: Callable[[str], str]) -> Result:
        """The upstream's own words may repeat a key that it was sent."""

        def clean(finding: Finding) -> Finding:
            sides = tuple(replace(side, text=redact(side.text)) for side in finding.evidence)
            return replace(finding, evidence=sides)

        return Result(self.collection, [(name, clean(finding)) for name, finding in self.checks])


class NoAnswer(Exception):
    """One side gave an error, or something other than what was asked for."""


class CannotAsk(Exception):
    """OWSLib has no way to put this question, so there is no second opinion."""


def summary(results: Sequence[Result]) -> dict[str, Any]:
    return {
        **{v.value: sum(result.verdict is v for result in results) for v in Verdict},
        "collections": [
            {
                "id": result.collection,
                "status": result.verdict.value,
                "checks": [
                    {"check": name, "status": finding.verdict.value, "detail": finding.detail}
                    for name, finding in result.checks
                ],
            }
            for result in results
        ],
    }
