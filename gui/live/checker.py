"""The window's hold on a device while the channels are being checked."""

from collections.abc import Callable
from itertools import count

from PySide6.QtCore import QObject, QTimer, Signal

from daq import checks
from daq.checks import ChannelCheck
from daq.preview import Preview
from gui.live.setup import Setup
from gui.workspace import Workspace
from recordings.errors import Cancelled, SurgescopeError
from recordings.progress import Progress

POLL = 100  # ms
JUDGE_EVERY = 0.5  # seconds


class Checker(QObject):
    """It follows the sensors and the settings, and tries again after each change where the device has refused."""

    changed = Signal()
    polled = Signal()

    def __init__(self, work: Workspace, setup: Setup, parent: QObject) -> None:
        super().__init__(parent)
        self._work, self._setup = work, setup
        self.active = False
        self.preview: Preview | None = None
        self.result: ChannelCheck | None = None
        self.problem: Exception | None = None  # why there is no preview
        self._held: Preview | None = None  # by whichever job ran last, whether or not its result was wanted
        self._asked: object = None
        self._turns, self._turn, self._judged = count(1), 0, 0.0
        self._timer = QTimer(self, interval=POLL)
        self._timer.timeout.connect(self._poll)
        work.plant_changed.connect(self._follow)
        setup.changed.connect(self._follow)

    def _follow(self) -> None:
        if self.active and self._state() != self._asked:
            self.start()

    def _state(self) -> object:
        plant = self._work.plant
        return plant and (plant.sensors, plant.sensor_limits()), self._setup.source()

    def _forget(self, *, active: bool) -> None:
        self._timer.stop()
        self.active, self._turn, self._judged = active, next(self._turns), 0.0
        self.preview = self.result = self.problem = None

    def _let_go(self) -> None:
        held, self._held = self._held, None
        if held:
            held.close()

    def start(self) -> None:
        self._forget(active=True)
        self._asked, turn, source = self._state(), self._turn, self._setup.source()
        plant = self._work.plant if self._work.plant and self._work.plant.sensors else None

        def open_device(progress: Progress) -> Preview:
            self._let_go()
            self._held = preview = self._work.services.open_preview(plant, **source, progress=progress)
            preview.read(POLL / 1000)
            return preview

        def opened(preview: Preview) -> None:
            if turn == self._turn:
                self.preview = preview
                self._timer.start()
                self.changed.emit()

        self._work.jobs.start("Opening the device", open_device, opened, self._fail, key=self)
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._forget(active=self.active)
        self.problem = error
        if not isinstance(error, Cancelled | SurgescopeError):
            self._work.jobs.failed.emit(error)
        self.changed.emit()

    def stop(self, then: Callable[[], None] = lambda: None) -> None:
        """`then` is called once the device is free."""
        was_active = self.active
        self._forget(active=False)
        self.changed.emit()
        if was_active:
            self._work.jobs.start("Closing the device", lambda _: self._let_go(), lambda _: then(), key=self)
        else:
            then()

    def release(self) -> None:
        """At the window's end, when no job is left to do it."""
        self._forget(active=False)
        self._let_go()

    def _poll(self) -> None:
        if (preview := self.preview) is None:
            return
        try:
            preview.catch_up()
        except SurgescopeError as error:
            self._let_go()
            self._fail(error)
            return
        if preview.seconds >= max(checks.SECONDS, self._judged + JUDGE_EVERY):
            self._judged, self.result = preview.seconds, preview.check()
        self.polled.emit()
