"""Bodies as they are sent; metadata is built and compressed once for each catalog and address."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cachetools import TTLCache
from isal import igzip

from facade.web import headers

_BYTES = 96_000_000
_OVERHEAD = 2000  # Charged for each entry, so that many tiny ones are bounded too.
# A time range that ends at "present" grows although the catalog stays the same.
_SECONDS = 600
WORTH_COMPRESSING = 1000  # Bytes.
_COMPRESSIBLE = ("json", "xml", "text/", "vector-tile")


@dataclass(frozen=True)
class Document:
    body: bytes

    @cached_property
    def etag(self) -> str:
        return hashlib.sha256(self.body).hexdigest()[:24]

    @cached_property
    def compressed(self) -> bytes:
        return igzip.compress(self.body, 2, mtime=0)


def is_compressible(body: bytes, media_type: str) -> bool:
    return len(body) > WORTH_COMPRESSING and any(kind in media_type for kind in _COMPRESSIBLE)


def as_sent(
    content: Document | bytes, etag: str | None, compressible: bool, environ: Mapping[str, Any]
) -> tuple[int, list[tuple[str, str]], bytes]:
    """The status, headers and body that suit what this client holds and can decode."""
    etag = etag or _as_document(content).etag
    is_compressed = compressible and headers.takes_gzip(environ)
    # A compressed body is the same answer but other bytes, so its tag is a weak one.
    tag = "ETag", f'W/"{etag}"' if is_compressed else f'"{etag}"'
    if headers.has_etag(environ, etag) and environ["REQUEST_METHOD"] != "POST":
        return 304, [tag], b""
    if is_compressed:
        return 200, [tag, ("Content-Encoding", "gzip")], _as_document(content).compressed
    body = content.body if isinstance(content, Document) else content
    return 200 if body else 204, [tag], body


def _as_document(content: Document | bytes) -> Document:
    return content if isinstance(content, Document) else Document(content)


class DocumentCache:
    def __init__(self) -> None:
        self._documents: TTLCache[Hashable, Document] = TTLCache(
            _BYTES, _SECONDS, getsizeof=lambda document: min(len(document.body) + _OVERHEAD, _BYTES)
        )
        self._lock = threading.Lock()
        self._builders = [threading.RLock() for _ in range(64)]

    def get(self, key: Hashable, build: Callable[[], bytes]) -> Document:
        # Those who want one document wait for its first builder, and hold up few others.
        with self._builders[hash(key) % len(self._builders)]:
            with self._lock:
                document = self._documents.get(key)
            if document is None:
                document = Document(build())
                with self._lock:
                    self._documents[key] = document
            return document
