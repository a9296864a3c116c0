"""Servers make XML tags of layer and column names, whatever characters those have."""

import re

from facade.model.errors import UpstreamError
from facade.model.xml import Element, parse_xml
from facade.model.xml_repair import as_utf8

# MapServer's warning quotes the name, which can hold the `--` that a comment must not.
_WARNING = re.compile(r"<!-- WARNING: [^\n]{0,1000}-->")
_TAG = re.compile(
    r'<(/?)([A-Za-z_][\w.-]{0,60}:)?([^<>!?="/][^<>="]{0,200}?)'
    r'((?:\s{1,80}[\w:]+="[^"]{0,200}")*\s?/?)>',
    re.ASCII,
)
_VALID_NAME = re.compile(r"[A-Za-z_][\w.-]*", re.ASCII)
_ESCAPE = "_hex_"
_ESCAPED = re.compile(rf"{_ESCAPE}((?:[0-9a-f]{{2}})+)")


def parse_with_any_names(body: bytes, what: str) -> Element:
    """As `parse_xml`, but a tag may be any text, which `unescaped` gives back."""
    try:
        return parse_xml(body, what)
    except UpstreamError:
        return parse_xml(escaped(as_utf8(body, []).decode(errors="replace")).encode(), what)


def escaped(document: str, *, keep_prefixes: bool = True) -> str:
    """The document with valid tags. Without `keep_prefixes`, only `gml:` is a prefix."""

    def valid(match: re.Match[str]) -> str:
        slash, prefix, name, rest = match.groups("")
        if not keep_prefixes and prefix != "gml:":
            prefix, name = "", prefix + name
        if _VALID_NAME.fullmatch(name.strip()):
            return match[0]
        return f"<{slash}{prefix}{_ESCAPE}{name.strip().encode().hex()}{rest}>"

    document = re.sub(r"^\s*<\?xml[^>]*>", "", document)
    pieces = re.split(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))", _WARNING.sub("", document), flags=re.DOTALL)
    pieces[::2] = (_TAG.sub(valid, piece) for piece in pieces[::2])
    return "".join(pieces)


def unescaped(name: str) -> str:
    match = _ESCAPED.fullmatch(name) if name.startswith(_ESCAPE) else None
    return bytes.fromhex(match[1]).decode(errors="replace") if match else name
