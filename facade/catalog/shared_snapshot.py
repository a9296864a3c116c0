"""A copy of each snapshot in Redis, for a machine that has none or an older one.

The value is a ZIP archive of the snapshot's folder. It has no expiry, so that a Redis set to
`volatile-lru` does not evict it in favour of tiles that nobody could find without it.
"""

from __future__ import annotations

import io
import logging
import time
import zipfile
import zlib
from collections.abc import Mapping

from pydantic import ValidationError

from facade.cache.store import StoreError
from facade.catalog.snapshot import INDEX_FILE, Index, document_file

log = logging.getLogger(__name__)

_PREFIX = "facade:snapshot:1:"
_RESEND_EVERY = 5.0


class SharedSnapshots:
    """No method fails for Redis's sake. Documents are by digest."""

    def __init__(self, url: str) -> None:
        from facade.cache.redis_store import RedisStore

        self._redis = RedisStore(url)
        self._is_failing = False
        self._unsent: dict[str, bytes] = {}
        self._resend_at = 0.0

    def read(self, fingerprint: str) -> tuple[Index, dict[str, bytes]] | None:
        if not (packed := self._command("GET", _PREFIX + fingerprint)):
            return None
        try:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                index = Index.model_validate_json(archive.read(INDEX_FILE))
                digests = (entry.digest for entry in index.entries)
                return index, {digest: archive.read(document_file(digest)) for digest in digests}
        except (zipfile.BadZipFile, zlib.error, KeyError, ValidationError):
            log.warning("A snapshot in Redis is damaged, and is ignored.")
            return None

    def write(self, fingerprint: str, index: Index, documents: Mapping[str, bytes]) -> None:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(INDEX_FILE, index.model_dump_json())
            for digest, document in documents.items():
                archive.writestr(document_file(digest), document)
        self._unsent.pop(fingerprint, None)
        self._command("SET", _PREFIX + fingerprint, packed.getvalue())
        if self._is_failing:
            self._unsent[fingerprint] = packed.getvalue()

    def resend(self) -> None:
        """Now and then, what was written while Redis was away, unless another machine has since."""
        if time.monotonic() < self._resend_at:
            return
        self._resend_at = time.monotonic() + _RESEND_EVERY
        for fingerprint, packed in list(self._unsent.items()):
            self._command("SET", _PREFIX + fingerprint, packed, "NX")
            if self._is_failing:
                return
            self._unsent.pop(fingerprint, None)

    def close(self) -> None:
        self._redis.close()

    def _command(self, *words: object) -> bytes | None:
        try:
            answer = self._redis.command(*words)
        except StoreError as error:
            if not self._is_failing:
                log.warning("Shared snapshots can be neither read nor written: %s", error.message)
            self._is_failing = True
            return None
        self._is_failing = False
        return answer if isinstance(answer, bytes) else None
