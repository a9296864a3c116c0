"""A commented config to start from, written for what was discovered."""

import json
import re
import textwrap
from collections.abc import Iterator
from urllib.parse import unquote, urlsplit

from facade.catalog.catalog import Catalog
from facade.model.errors import printable
from facade.model.formats import Format
from facade.upstream.urls import is_ogc_name, is_secret_name, split_url

_HEAD = """\
# A config for facade. Lines that start with # show what else can be set.
# Check it with `facade check --config FILE`; serve it with `facade serve --config FILE`.
# `facade schema --markdown` lists every key.
version: 1
title: {title}
# public_url: https://maps.example.org/ogc   # for links; otherwise from each request's Host
# state_dir: ./state                         # snapshot, cache and usage counts
# admin_token: ${{FACADE_ADMIN_TOKEN}}         # turns on /migration

cache:
  backend: disk   # or redis (with url), or none
  size: 10GB
  ttl: 24h

# legacy: {{deprecated: 2030-01-01, sunset: 2031-01-01}}   # announced to WMS and WMTS clients

upstreams:
"""


def starter_config(catalog: Catalog) -> str:
    """Secrets in the URL are not written: variables take their place."""
    lines = [*_upstream(catalog), "", "# Overrides, by discovered id.", "collections:"]
    for collection in catalog.collections.values():
        could_be_numeric = Format.TIFF in collection.source_formats and not collection.coverage
        coverage = ", coverage: false" if could_be_numeric else ""
        lines.append(f"  # {_text(collection.id)}: {{title: {_text(collection.title)}{coverage}}}")
    if catalog.warnings:
        lines += ["", "# Repairs and warnings, as `facade inspect` gave them:"]
    for warning in catalog.warnings:
        lines += textwrap.wrap(
            printable(warning), 96, initial_indent="# - ", subsequent_indent="#   "
        )
    return _HEAD.format(title=_text(catalog.title)) + "\n".join(lines) + "\n"


def _upstream(catalog: Catalog) -> Iterator[str]:
    entry = catalog.settings.upstreams[0]
    given = entry.addresses[0]
    url = split_url(given).without(is_ogc_name)
    found = ", ".join(f"{s.protocol} {s.version}" for s in catalog.services[entry.id])
    yield "  - id: main"
    yield f"    url: {_text(str(url.without(is_secret_name)))}   # found: {printable(found)}"
    if secrets := [name for name, _ in url.params if is_secret_name(name.lower())]:
        yield "    params:   # set these variables to the values that were in the URL"
        for name in secrets:
            yield f"      {_text(name)}: ${{UPSTREAM_{re.sub('[^A-Z0-9]', '_', name.upper())}}}"
    user = urlsplit(given).username
    login = f"auth: {{username: {_text(unquote(user or 'gis'))}, password: ${{UPSTREAM_PASSWORD}}}}"
    yield f"    {login}   # set this variable" if user else f"    # {login}"
    yield '    # include: ["*"]'
    yield '    # exclude: ["*_draft"]'
    yield "    timeout: 20s"
    yield "    refresh: 15m"
    yield f"    # mount: [{_text(url.path or '/')}]   # also answer at the old server's own path"


def _text(text: str) -> str:
    """A quoted YAML scalar in which nothing is read as a variable."""
    return json.dumps(printable(text), ensure_ascii=False).replace("${", "$${")
