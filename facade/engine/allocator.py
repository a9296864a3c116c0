"""Keeping glibc's allocator from hoarding memory. With another C library this does nothing."""

import ctypes
import os
import platform

_M_ARENA_MAX = -8
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Call it before any thread starts. An operator's own MALLOC_ARENA_MAX holds.

    glibc gives threads up to eight heaps for each core, and each stays as large as it ever was.
    Cached tiles wander among them, so a worker would grow by several times its hot tier.
    """
    if _GLIBC and "MALLOC_ARENA_MAX" not in os.environ:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def release_free_memory() -> None:
    """Unasked, glibc hands back only what is free at the end of a heap."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
