"""A job's progress: a bar on a terminal, and otherwise a line now and then, for a log."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from rich.progress import BarColumn, Progress, ProgressColumn, Task
from rich.text import Text

from facade.cli.options import console

_LINE_EVERY = 10.0  # Seconds.
_LONGEST = 999 * 86400


class _Figures(ProgressColumn):
    def render(self, task: Task) -> Text:
        rate = task.speed or task.completed / max(task.elapsed or 0, 0.001)
        seconds = task.time_remaining
        left = "" if seconds is None else f", {timedelta(seconds=min(seconds, _LONGEST))} left"
        done = f"{task.completed:,.0f} of {task.total:,.0f} {task.description}"
        return Text(f"{done}, {rate:,.1f}/s{left}")


@contextlib.contextmanager
def progress(total: int, noun: str) -> Iterator[Callable[[int], None]]:
    """Gives a function that any thread may tell how many more are done."""
    errors, figures, lock = console(stderr=True), _Figures(), threading.Lock()
    bar = Progress(BarColumn(), figures, console=errors)
    task = bar.add_task(noun, total=total)
    line_at = time.monotonic() + _LINE_EVERY

    def advance(count: int) -> None:
        nonlocal line_at
        bar.advance(task, count)
        with lock:
            if not errors.is_terminal and time.monotonic() >= line_at:
                line_at = time.monotonic() + _LINE_EVERY
                errors.print(figures.render(bar.tasks[0]))

    with bar:
        yield advance
