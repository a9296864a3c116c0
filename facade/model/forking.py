"""Hooks for objects whose threads and connections do not survive a fork."""

import os
import weakref
from collections.abc import Callable

_Hooks = list[weakref.WeakMethod[Callable[[], None]]]
_before: _Hooks = []
_in_child: _Hooks = []


def before_fork(method: Callable[[], None]) -> None:
    """Call a bound method before each fork, for as long as its object lives."""
    _before.append(weakref.WeakMethod(method, _before.remove))


def in_forked_child(method: Callable[[], None]) -> None:
    """Call a bound method in each new child, for as long as its object lives."""
    _in_child.append(weakref.WeakMethod(method, _in_child.remove))


def _run(hooks: _Hooks) -> None:
    for hook in hooks.copy():
        if method := hook():
            method()


os.register_at_fork(before=lambda: _run(_before), after_in_child=lambda: _run(_in_child))
