"""The few threads on which large pictures are drawn.

They bound the memory that drawing takes, however many requests there are. Drawing on the requests'
own threads would also leave freed image buffers in each one's allocator arena.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

from facade.engine.allocator import release_free_memory
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamUnavailable

Result = TypeVar("Result")

_SMALL = 200_000  # Pixels in and out that are not worth a change of thread.
_HUGE = 8_000_000  # From here on one at a time, in a queue that holds up no ordinary map.
_THREADS = 3
_KEPT_BLOCK = 16 * 2**20


def on_easel(work: Callable[[], Result], pixels: int, deadline: Deadline) -> Result:
    """Do `work`, which handles so many pixels and waits for nothing, when an easel is free."""
    if pixels <= _SMALL:
        return work()
    future = _easels(pixels >= _HUGE).submit(work)
    if pixels >= _HUGE:
        future.add_done_callback(lambda _: release_free_memory())
    try:
        return future.result(deadline.remaining)
    except TimeoutError:
        if future.cancel():
            raise UpstreamUnavailable(
                "Too many maps are waiting to be drawn; try again shortly.", retry_after=1
            ) from None
        return future.result()


@cache
def _easels(huge: bool) -> ThreadPoolExecutor:
    # glibc keeps freed blocks up to the size of the largest one freed so far. Without this it
    # would hand each map's buffers back to the kernel, and faulting them in again is slow.
    np.empty(_KEPT_BLOCK, np.uint8)
    return ThreadPoolExecutor(1 if huge else _THREADS, thread_name_prefix="draw")


os.register_at_fork(after_in_child=_easels.cache_clear)
