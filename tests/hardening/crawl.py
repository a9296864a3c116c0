"""Every document and page that a façade links to, and one of each kind that it does not."""

import html
import re
from collections import Counter, deque
from urllib.parse import parse_qsl, urlsplit

STARTS = (
    "/",
    "/?f=html",
    "/api?f=json",
    "/layers",
    "/layers?f=html",
    "/translate?f=html",
    "/items?limit=1",
    "/collections/nothing",
    "/collections/nothing?f=html",
    "/wms?SERVICE=WMS&REQUEST=GetCapabilities",
    "/wms?SERVICE=WMS&REQUEST=GetCapabilities&VERSION=1.1.1",
    "/wmts?SERVICE=WMTS&REQUEST=GetCapabilities",
    "/wmts/1.0.0/WMTSCapabilities.xml",
    "/ows?SERVICE=WMS&REQUEST=GetCapabilities",
    "/ows?SERVICE=WMS&REQUEST=GetCapabilities&VERSION=1.1.1",
    "/ows?SERVICE=WFS&REQUEST=GetCapabilities",
    "/ows?SERVICE=WFS&REQUEST=GetCapabilities&VERSION=1.1.0",
    "/ows?SERVICE=WFS&VERSION=2.0.0&REQUEST=DescribeFeatureType",
    "/ows?SERVICE=WFS&VERSION=2.0.0&REQUEST=ListStoredQueries",
    "/ows?SERVICE=WMTS&REQUEST=GetCapabilities",
    "/robots.txt",
    "/readyz",
    "/metrics",
)
_LINK = re.compile(r"""(?:http://localhost|(?<=href=")|(?<=src="))(/[^\s"'<>\\]*)""")
_VARIABLE = re.compile(r"(collections|thumbnails|styles|items|zones|dggs|tiles|Sets)/[^/?]+")
_DEAR = re.compile(r"^/assets/|/zones\b|[{}]|%7B")


def is_text(answer):
    return bool(re.search("json|xml|text", answer.mimetype or ""))


def whole(answer):
    """Headers and body as one text."""
    return f"{answer.headers}{answer.data.decode('latin-1')}"


def crawl(client, *more, of_a_kind=1):
    """Answers by URL. Links that differ only in their ids and values are of one kind."""
    answers, kinds, waiting = {}, Counter(), deque((*STARTS, *more))
    while waiting:
        url = waiting.popleft()
        answer = answers[url] = client.get(url)
        for link in _LINK.findall(html.unescape(answer.text)) if is_text(answer) else ():
            parts = urlsplit(link)
            query = dict(parse_qsl(parts.query))
            kind = _VARIABLE.sub(r"\1", parts.path), query.get("f"), query.get("request")
            if kinds[kind] < of_a_kind and link not in answers and not _DEAR.search(link):
                kinds[kind] += 1
                waiting.append(link)
    return answers
