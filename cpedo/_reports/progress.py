"""A progress bar on standard error, for work that proves long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_S = 0.5


class Bar:
    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted and sys.stderr is not None and sys.stderr.isatty()
        self._began = time.monotonic()
        self._progress: Progress | None = None
        self._drawn = False

    def show(self, share: float, words: str = "Counting") -> None:
        if not self._wanted or time.monotonic() - self._began < _PATIENCE_S:
            return
        if self._progress is None:
            from rich.console import Console
            from rich.progress import Progress

            self._progress = Progress(
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._progress.add_task(words, total=1)
        self._progress.update(self._progress.task_ids[0], completed=share, description=words)
        if not self._drawn:
            self._drawn = True
            self._progress.start()

    def hide(self) -> None:
        """Make way for other output, until the next `show`."""
        if self._progress and self._drawn:
            self._progress.stop()
            self._drawn = False


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Bar]:
    bar = Bar(wanted)
    try:
        yield bar
    finally:
        bar.hide()
