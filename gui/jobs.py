"""Long work in threads, with progress and Cancel. Every callback runs in the window's own thread."""

import gc
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from recordings.errors import Cancelled
from recordings.progress import Progress

T = TypeVar("T")
PATIENCE = 0.3  # s that a job may still take once a newer one waits, so that a moving slider shows results

_USUAL_TURN = sys.getswitchinterval()
_SHORT_TURN = 1e-3 if sys.platform == "win32" else 1e-4  # s; Windows cuts a wait to whole milliseconds
_busy: set["Jobs"] = set()  # a script may have had several windows


def _share_interpreter(jobs: "Jobs", with_workers: bool) -> None:
    """A garbage collection that began in a worker could destroy widgets there, so `Jobs` collects instead.

    Painting calls into Python hundreds of times, and each call waits for a worker's turn to end, so turns are short.
    """
    (_busy.add if with_workers else _busy.discard)(jobs)
    (gc.disable if _busy else gc.enable)()
    sys.setswitchinterval(_SHORT_TURN if _busy else _USUAL_TURN)


def _load_ft2font() -> None:
    """Before there is any worker, since matplotlib's ft2font asks for the GIL while Windows' loader lock is held.

    A thread that has the GIL and then needs that lock, as starting a QTimer does under Wine, would hang both for good.
    The request is in P11X_DECLARE_ENUM, in matplotlib's src/_enums.h. `.ci/windows loading` looks for others like it.
    """
    with suppress(ImportError):  # the job that needs it will say so
        import_module("matplotlib.ft2font")


@dataclass(eq=False)
class Job:
    label: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    key: object
    share: float = 0.0
    cancelled: bool = False
    superseded: bool = False
    started: float = 0.0
    thread: threading.Thread = field(init=False)

    @property
    def age(self) -> float:
        return time.monotonic() - self.started

    def progress(self, share: float) -> None:
        self.share = share
        if self.cancelled or (self.superseded and self.age > PATIENCE):
            raise Cancelled


class Jobs(QObject):
    """Runs jobs side by side; of those with the same key, one at a time, and only the newest waits its turn."""

    changed = Signal()
    failed = Signal(object)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        if sys.platform == "win32":
            _load_ft2font()
        self._running: dict[object, Job] = {}
        self._waiting: dict[object, Job] = {}
        self._closed = False
        self._ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._tick)

    @property
    def active(self) -> list[Job]:
        return [job for job in self._running.values() if not job.cancelled]

    @property
    def idle(self) -> bool:
        return not self._running

    def start(
        self,
        label: str,
        work: Callable[[Progress], T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None] | None = None,
        key: object = None,
    ) -> None:
        """Call `done` with what `work` returns. `failed` gets any error, also `Cancelled`, in place of the signal."""
        if self._closed:
            return
        job = Job(label, work, done, failed or self.failed.emit, object() if key is None else key)
        if job.key in self._running:
            self._running[job.key].superseded = True
            self._waiting[job.key] = job
        else:
            self._launch(job)

    def cancel(self, key: object) -> None:
        waiting, running = self._waiting.pop(key, None), self._running.get(key)
        live = waiting or (running if running and not running.cancelled else None)
        if running:
            running.cancelled = True
        if live:
            live.failed(Cancelled())
        self.changed.emit()

    def close(self, patience: float = 5.0) -> None:
        """Cancel everything, and give the threads some time to clean up. No callback runs from here on."""
        self._closed = True
        self._waiting.clear()
        deadline = time.monotonic() + patience
        for job in self._running.values():
            job.cancelled = True
        for job in self._running.values():
            job.thread.join(max(deadline - time.monotonic(), 0))
        self._running.clear()
        self._timer.stop()
        _share_interpreter(self, False)

    def _launch(self, job: Job) -> None:
        _share_interpreter(self, True)
        self._running[job.key] = job
        job.started = time.monotonic()
        job.thread = threading.Thread(target=self._run, args=(job,), name=job.label, daemon=True)
        job.thread.start()
        if not self._timer.isActive():
            self._timer.start()

    def _run(self, job: Job) -> None:
        outcome: tuple[Any, Exception | None]
        try:
            outcome = job.work(job.progress), None
        except Exception as error:
            outcome = None, error
        if not self._closed:  # the window may be gone
            self._ended.emit(job, *outcome)

    def _finish(self, job: Job, result: Any, error: Exception | None) -> None:
        if self._closed:
            return
        del self._running[job.key]
        if job.key in self._waiting:
            self._launch(self._waiting.pop(job.key))
        elif self.idle:
            self._timer.stop()
            _share_interpreter(self, False)
        if error is None and not job.cancelled:
            job.done(result)
        elif error is not None and not (job.cancelled or job.superseded):
            job.failed(error)
        self.changed.emit()

    def _tick(self) -> None:
        if gc.get_count()[0] > 10_000:
            gc.collect(1)
        self.changed.emit()
