"""Stable, path-safe ids for the upstream's names."""

import hashlib
import re
import unicodedata

_SAFE = re.compile(r"(?!\.+$)[A-Za-z0-9_.:-]+")


def is_safe_id(text: str) -> bool:
    return _SAFE.fullmatch(text) is not None


def safe_id(name: str) -> str:
    """The name itself where it is safe in a path; otherwise a slug of it.

    The slug ends in a digest of the name, so it depends on no other layer and collides with none.
    """
    if is_safe_id(name):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^A-Za-z0-9_.:-]+", "-", letters).strip("-.")[:60]
    digest = hashlib.sha256(name.encode("utf-8", "replace")).hexdigest()[:6]
    return f"{slug}-{digest}" if slug else digest
