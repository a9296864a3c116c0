"""Doing a few slow things at once."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def in_background(work: Callable[[], _Result], name: str) -> Future[_Result]:
    """On a daemon thread: an executor's would hold up the process's exit while a server hangs."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return future


def each_at_once(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    futures = [in_background(partial(work, item), "facade-discovery") for item in items]
    return [future.result() for future in futures]
