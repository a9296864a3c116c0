"""Timing one piece of work by the clock."""

import time
from collections.abc import Callable


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
