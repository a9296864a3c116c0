"""Mending the bytes of XML as servers and editors leave it, for the parser in `xml.py`.

libxml2's own recovery is not used: it drops text without a word, and takes half a document for a
whole one. Each function here adds a sentence to `notes` for what it changes.
"""

import codecs
import re
from html.entities import html5

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"<\?xml[^>]{0,80}?encoding\s*=\s*[\"']\s*([\w.:-]{1,40})")
_LEGACY_CODECS = re.compile(r"iso8859|cp(12\d\d|[89]\d\d)$|koi8|mac-|gb|big5|euc|shift_jis|tis")
_MOST_JUNK = 4096

_QUOTED = rb"\"[^\"]*+\"|'[^']*+'"
_SUBSET = rb"\[(?:<!--.*?(?:-->|\Z)|" + _QUOTED + rb"|[^\]\"'])*+\]"
_DOCTYPE = rb"<!DOCTYPE(?!\s+html)(?:" + _QUOTED + rb"|" + _SUBSET + rb"|[^>\[\"'])*+>"
_PROLOG = re.compile(rb"(?:\s++|<\?.*?\?>|<!--.*?-->|(" + _DOCTYPE + rb"))*+", re.S | re.I)
_START_TAG = re.compile(rb"<([A-Za-z_\x80-\xff][^\s<>/]{0,200})")
_HTML = re.compile(
    rb"<(!doctype\s+html|(html|head|body|title|meta|script|style|h[1-3]|div|table|center|pre|font"
    rb"|br|p|b)[\s/>])",
    re.I,
)
_WHOLE_PAGE = re.compile(rb"<(!doctype\s+html|html)", re.I)

_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")
_LITERAL = rb"<!\[CDATA\[.*?(?:\]\]>|\Z)"
_SLIP = re.compile(
    _LITERAL + rb"|<!--.*?(?:-->|\Z)|&(?!(?:amp|lt|gt|quot|apos);)(?:(#?\w{1,32});)?|<(?=[\s\d=])",
    re.S,
)
_PREFIX = re.compile(rb"<([A-Za-z_][\w.-]{0,60}):\w|\s([A-Za-z_][\w.-]{0,60}):[\w.-]{1,60}=[\"']")
_ATTRIBUTES = re.compile(rb"(?:" + _QUOTED + rb"|[^>\"'])*+")
_NAMESPACE = re.compile(
    rb"(\sxmlns(?::[\w.-]{1,60})?=)(?:\"([^\"<]{0,500})\"|'([^'<]{0,500})')(?=[\s/>])"
)
_NOT_IN_URI = re.compile(rb"[^\w:/?#@!$&()*+,;=.~%-]|%(?![0-9A-Fa-f]{2})")
_KNOWN_PREFIXES = {
    b"xlink": b"http://www.w3.org/1999/xlink",
    b"xsi": b"http://www.w3.org/2001/XMLSchema-instance",
    b"gml": b"http://www.opengis.net/gml",
}
_MOST_PREFIXES = 200

# Bytes that are not UTF-8, as `surrogateescape` leaves them, read as Windows-1252.
_STRAY_BYTES = {
    0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 256)
}


def as_utf8(body: bytes, notes: list[str]) -> bytes:
    """The bytes are believed before the declaration, which is often a template's leftover."""
    wide = next((name for mark, name in BYTE_ORDER_MARKS if body.startswith(mark)), None)
    if wide is None and len(body) >= 4 and body[:4].count(0) == 2:
        wide = "utf-16-le" if body[0] else "utf-16-be"
    if wide and 0 in body[:12]:
        return body.decode(wide, "replace").lstrip("\ufeff").encode()
    if wide:
        notes.append("A byte-order mark that does not fit the document's encoding was skipped.")
    body = body[2:] if wide else body.removeprefix(codecs.BOM_UTF8)
    if body.isascii():
        return body
    declared = _declared_codec(body)
    try:
        body.decode()
    except UnicodeDecodeError:
        if declared not in (None, "iso8859-1", "cp1252"):
            return body.decode(declared or "", "replace").encode()
        if declared:
            return body.decode("ascii", "surrogateescape").translate(_STRAY_BYTES).encode()
        notes.append("Bytes of the document that are not UTF-8 were read as Windows-1252.")
        return body.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES).encode()
    if declared:
        notes.append(f"The document declares the encoding {declared}, but was read as UTF-8.")
    return body


def from_root(text: bytes, notes: list[str]) -> tuple[bytes, bool]:
    """The document from its first element on (empty if none), and whether it had a DOCTYPE."""
    start = text.find(b"<", 0, _MOST_JUNK + len(text) - len(text.lstrip()))
    if start < 0 or text[:start].lstrip()[:1] in (b"{", b"["):
        return b"", False
    if _HTML.match(text, start) and not _WHOLE_PAGE.match(text, start):
        # A script's warnings, printed as HTML before the document proper.
        start = max(start, text.find(b"<?xml ", start, start + _MOST_JUNK))
    if text[:start].strip():
        notes.append("Stray bytes before the start of the document were skipped.")
    prolog = _PROLOG.match(text, start)
    assert prolog  # It can match nothing.
    content = text[prolog.end() :]
    return content if first_name(content) or is_html(content) else b"", prolog[1] is not None


def is_html(content: bytes) -> bool:
    return _HTML.match(content) is not None


def first_name(content: bytes) -> bytes:
    tag = _START_TAG.match(content)
    return tag[1] if tag else b""


def end_of_root(content: bytes) -> int | None:
    """The position after the root's end tag; None if the document breaks off before it."""
    closing = content.rfind(b"</" + first_name(content))
    if closing >= 0:
        return content.find(b">", closing) + 1 or None
    end = _end_of_start_tag(content)
    return end + 1 if content[end - 1 : end + 1] == b"/>" else None


def mended(content: bytes, notes: list[str]) -> bytes:
    for mend, note in (
        (_without_tail, "Stray bytes after the end of the document were skipped."),
        (_without_controls, "Control characters in the document were dropped."),
        (_escaped, "Unescaped & or < and undefined entities in the document were read as text."),
        (_without_type_tags, "Empty elements with a media type for a name were dropped."),
        (_with_prefixes, "The document's undeclared or malformed XML namespaces were mended."),
    ):
        if (changed := mend(content)) != content.rstrip():
            notes.append(note)
        content = changed
    return content


def _declared_codec(body: bytes) -> str | None:
    """The legacy encoding that the document declares; None for Unicode and unknown ones."""
    declaration = _DECLARED.search(body, 0, _MOST_JUNK)
    try:
        name = codecs.lookup(declaration[1].decode()).name if declaration else ""
    except LookupError:
        return None
    return name if _LEGACY_CODECS.match(name) else None


def _without_tail(content: bytes) -> bytes:
    return content[: end_of_root(content)].rstrip()


def _without_controls(content: bytes) -> bytes:
    content = content.translate(None, _CONTROLS)
    return content.replace("\ufffe".encode(), b"").replace("\uffff".encode(), b"")


def _without_type_tags(content: bytes) -> bytes:
    """MapServer lists a format of WFS 1.0 as `<application/json/>`."""
    return re.sub(rb"<[a-z]{1,20}/[\w.+-][^<>]{0,200}/>", b"", content)


def _escaped(content: bytes) -> bytes:
    return _SLIP.sub(_escape, content)


def _escape(slip: re.Match[bytes]) -> bytes:
    found, name = slip[0], (slip[1] or b"").decode()
    if found.startswith(b"<!--"):
        return found[:4] + found[4:-3].replace(b"--", b"  ") + found[-3:]
    if found.startswith(b"<"):
        return b"&lt;" if found == b"<" else found
    if reference := re.fullmatch(r"#(?:x([0-9a-fA-F]+)|(\d+))", name):
        code = int(reference[1], 16) if reference[1] else int(reference[2])
        is_legal = code in b"\t\n\r" if code < 32 else code < 0xD800 or 0xE000 <= code < 0xFFFE
        return found if is_legal or 0x10000 <= code <= 0x10FFFF else b""
    if letters := html5.get(f"{name};"):
        return b"".join(b"&#%d;" % ord(letter) for letter in letters)
    return b"&amp;" + found[1:]


def _with_prefixes(content: bytes) -> bytes:
    content = _NAMESPACE.sub(_as_uri, content)
    name_end = len(first_name(content)) + 1
    root_tag = content[: _end_of_start_tag(content)]
    used = {found[1] or found[2] for found in _PREFIX.finditer(content)} - {b"xml", b"xmlns"}
    on_root = set(re.findall(rb"xmlns:([\w.-]{1,60})\s{0,9}=", root_tag))
    declarations = b"".join(
        b' xmlns:%s="%s"' % (prefix, _KNOWN_PREFIXES.get(prefix, b"urn:undeclared:" + prefix))
        for prefix in sorted(used - on_root)[:_MOST_PREFIXES]
    )
    return content[:name_end] + declarations + content[name_end:]


def _as_uri(declaration: re.Match[bytes]) -> bytes:
    uri = declaration[2] or declaration[3] or b""
    if not uri and b":" in declaration[1]:
        return declaration[1] + b'"urn:undeclared"'
    clean = _NOT_IN_URI.sub(lambda letter: b"%%%02X" % letter[0][0], uri.strip())
    return declaration[0] if clean == uri else b'%s"%s"' % (declaration[1], clean)


def _end_of_start_tag(content: bytes) -> int:
    attributes = _ATTRIBUTES.match(content)
    return attributes.end() if attributes else 0
