"""The Jinja environment, in which an operator's templates come before ours."""

from functools import lru_cache
from pathlib import Path

import jinja2

from facade import __version__
from facade.web.pages.filters import FILTERS, TESTS

_BUILT_IN = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))


@lru_cache(maxsize=8)
def environment(overrides: Path | None) -> jinja2.Environment:
    """A template that replaces one of ours can extend it, as `builtin/<name>`."""
    own = [jinja2.FileSystemLoader(overrides, "utf-8-sig")] if overrides else []
    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*own, _BUILT_IN, jinja2.PrefixLoader({"builtin": _BUILT_IN})]),
        # Snippets are plain text, which is escaped where a page shows it.
        autoescape=jinja2.select_autoescape((), ("txt",), default=True),
        auto_reload=overrides is not None,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update(FILTERS)
    made.tests.update(TESTS)
    made.globals["version"] = __version__
    return made
