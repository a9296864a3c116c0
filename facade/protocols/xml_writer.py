"""Writing XML as a stream, so that a document of many layers needs no tree in memory."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from lxml import etree

OWS = "http://www.opengis.net/ows/1.1"
XLINK = "http://www.w3.org/1999/xlink"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'

Attributes = Mapping[str, object]

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class XmlWriter:
    """Names are written `prefix:name`, or bare for the default namespace.

    Attributes that are None are left out, and characters that XML cannot hold are replaced.
    """

    def __init__(self, stream: Any, buffer: io.BytesIO, namespaces: Mapping[str, str]) -> None:
        self._stream = stream
        self._buffer = buffer
        self._namespaces = {"xlink": XLINK, **namespaces}

    @property
    def body(self) -> bytes:
        """The document, once it is closed."""
        return self._buffer.getvalue()

    def element(
        self,
        name: str,
        attributes: Attributes | None = None,
        declare: Mapping[str, str] | None = None,
    ) -> AbstractContextManager[object]:
        """An element that is open within a `with`; `declare` has namespaces by prefix."""
        written = attributes and {
            self._qualified(key) if ":" in key else key: _text(value)
            for key, value in attributes.items()
            if value is not None
        }
        prefixes = {prefix or None: uri for prefix, uri in declare.items()} if declare else None
        opened: AbstractContextManager[object] = self._stream.element(
            self._qualified(name), written, prefixes
        )
        return opened

    def leaf(
        self,
        name: str,
        text: object = "",
        attributes: Attributes | None = None,
        declare: Mapping[str, str] | None = None,
    ) -> None:
        with self.element(name, attributes, declare):
            self._stream.write(_text(text))

    def optional(self, name: str, text: object) -> None:
        """A leaf, unless there is nothing to put in it."""
        if text is not None and text != "":
            self.leaf(name, text)

    def cdata(self, name: str, text: str) -> None:
        with self.element(name):
            self._stream.write(etree.CDATA(text))

    def embed(self, document: bytes) -> None:
        """A whole document that this class wrote, as content of the open element."""
        self._stream.flush()
        self._buffer.write(document.removeprefix(DECLARATION))

    def _qualified(self, name: str) -> str:
        prefix, _, local = name.rpartition(":")
        uri = self._namespaces.get(prefix)
        return f"{{{uri}}}{local}" if uri else name


@contextmanager
def xml_document(
    root: str,
    namespaces: Mapping[str, str],
    attributes: Attributes | None = None,
    dtd: str | None = None,
) -> Iterator[XmlWriter]:
    """A writer inside the root element. The default namespace has the prefix `""`."""
    buffer = io.BytesIO()
    buffer.write(DECLARATION)
    if dtd:
        buffer.write(f'<!DOCTYPE {root} SYSTEM "{dtd}">\n'.encode())
    with etree.xmlfile(buffer, encoding="utf-8") as stream:
        writer = XmlWriter(stream, buffer, namespaces)
        with writer.element(root, attributes, namespaces):
            yield writer


def _text(value: object) -> str:
    text = str(value)
    return text if text.isprintable() else _NOT_IN_XML.sub("\ufffd", text)
