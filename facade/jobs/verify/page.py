"""The results as one self-contained page, with the pictures side by side."""

from collections.abc import Sequence
from importlib import resources

import jinja2

from facade.jobs.verify.findings import Result, Verdict, summary

_ORDER = (Verdict.FAILED, Verdict.UNPROVEN, Verdict.PASSED)


def results_page(title: str, results: Sequence[Result]) -> str:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    worst_first = sorted(results, key=lambda result: _ORDER.index(result.verdict))
    return template.render(title=title, results=worst_first, counts=summary(results))
