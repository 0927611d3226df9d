"""Each event that the recorder saves, laid on the plant's simulation as it arrives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.solver.results import Simulation
from analysis.studies.common.observed import choose_event, observe_chosen
from gui import display
from gui.files import Files
from gui.overlay.match import Match, match
from gui.overlay.scope import OverlayScope
from gui.services import Services
from gui.solving import simulate
from gui.widgets.controls import Text, column
from gui.widgets.table import Cell, Table, figure, past_limits
from gui.workspace import Workspace
from recordings.errors import Cancelled, SurgescopeError
from recordings.overview import Overview
from recordings.progress import Progress

MOST_AT_ONCE = 20  # of the events that are there when the window attaches, the latest are overlaid unasked
MOST_KEPT = 20  # overlays in memory; any other is made again when it is selected


class Overlaid(NamedTuple):
    overview: Overview
    event: Event | None
    match: Match | None


@dataclass
class Arrival:
    entry: dict[str, Any]  # as the recorder lists it
    event: Event | None = None
    fit: Cell | None = None  # how well the model matches it
    state: str = ""  # in place of the kind, while there is none


def _overlay(services: Services, path: Path, plant: Plant | None, simulation: Simulation | None) -> Overlaid:
    recording = services.open_recording(path, plant)
    events = services.find_events(recording, plant)
    found = None
    if plant and simulation and events:
        found = match(plant, simulation, observe_chosen(plant, recording, events))
    return Overlaid(Overview(recording), choose_event(events), found)


class Arrivals(QWidget):
    def __init__(self, work: Workspace, files: Files) -> None:
        super().__init__()
        self._work, self._files = work, files
        self._folder = Path()
        self.arrivals: list[Arrival] = []
        self._overlays: dict[int, Overlaid] = {}
        self._queue: list[int] = []
        self._busy = self._roomy = False
        self._model: tuple[Plant, Simulation] | None = None
        self.list = Table()
        self.list.setMinimumHeight(90)
        self.scope = OverlayScope(work, readouts=False)
        self.scope.fix_height(220)
        self.scope.hide()
        self._hint = Text(wrap=True)
        self.setLayout(column(Text("Events", "heading"), self.list, self.scope, self._hint, grow=self.list))
        self.list.selected.connect(self._show_selected)
        self.list.opened.connect(self._open)
        work.unit_changed.connect(self._fill)
        self._fill()

    @property
    def _modelled(self) -> bool:
        return bool(self._work.plant and self._work.plant.links)

    def begin(self, folder: Path) -> None:
        self._folder, self.arrivals, self._overlays, self._queue = folder, [], {}, []
        self._fill()

    def make_room(self, roomy: bool) -> None:
        """The overlay is shown only while the panel has room for it."""
        self._roomy = roomy
        self._show_selected()

    def take(self, entries: list[dict[str, Any]]) -> None:
        """All the saved events so far."""
        if len(entries) > (known := len(self.arrivals)):
            self.arrivals += [Arrival(entry) for entry in entries[known:]]
            self._queue += range(max(known, len(entries) - MOST_AT_ONCE), len(entries))
            self._work_on()

    def _work_on(self) -> None:
        if self._busy or not self._queue:
            return
        number, arrivals, plant, model = self._queue.pop(0), self.arrivals, self._work.plant, self._model
        path, services = self._folder / arrivals[number].entry["file"], self._work.services

        def overlay(progress: Progress) -> Overlaid:
            known = model[1] if model and model[0] is plant else None
            simulation = known or (simulate(plant, progress=progress) if plant and plant.links else None)
            return _overlay(services, path, plant, simulation)

        def settle(result: Overlaid | Exception) -> None:
            self._busy = False
            if arrivals is self.arrivals:
                self._settle(number, result)
            self._work_on()

        self._busy = True
        self._work.jobs.start("Overlaying the new event", overlay, settle, settle, key=self)

    def _settle(self, number: int, result: Overlaid | Exception) -> None:
        arrival, selection = self.arrivals[number], self.list.selection()
        following = not selection or selection == [len(self.list.rows) - 1]
        if isinstance(result, Exception):
            arrival.state = "cancelled" if isinstance(result, Cancelled) else display.plain_words(result)
            if not isinstance(result, Cancelled | SurgescopeError):
                self._work.jobs.failed.emit(result)
        else:
            arrival.event, arrival.state = result.event, "no transient"
            self._overlays = dict([*self._overlays.items(), (number, result)][-MOST_KEPT:])
            if result.match:
                self._model = result.match.plant, result.match.simulation
                comparison = result.match.comparison
                hint = f"Its error is {comparison.relative_error:.0%} of the recorded variation"
                arrival.fit = Cell(comparison.quality, hint=hint)
        self._fill()
        self.list.select(number if following else selection[0])
        self._show_selected()

    def _fill(self) -> None:
        """An event is listed once it has been overlaid."""
        work, rows = self._work, []
        last = max((number for number, each in enumerate(self.arrivals) if each.state), default=-1)
        for each in self.arrivals[: last + 1]:
            event, number, time = each.event, each.entry["number"], each.entry["trigger_time"]
            peak = figure(work.pressure(event.peak) if event else None)
            peak = peak._replace(text=f"≥ {peak.text}") if event and event.peak_bound else peak
            peak = past_limits(peak, event) if event else peak
            kind = Cell(event.kind if event else each.state)
            rows.append([Cell(str(number), number), Cell(f"{time:.1f}", time), peak, each.fit or Cell(""), kind])
        self.list.fill(("No.", "Time s", f"Peak {work.unit}", "Fit", "Kind"), rows)
        self._show_selected()

    def _show_selected(self) -> None:
        number = next(iter(self.list.selection()), None)
        shown = None if number is None else self._overlays.get(number)
        if number is not None and shown is None and not self._busy:
            arrival = self.arrivals[number]
            if arrival.fit or not arrival.state:
                self._queue.insert(0, number)
                self._work_on()
        self.scope.setVisible(bool(shown and shown.match and self._roomy))
        if shown and shown.match:
            scores = shown.match.comparison.sensors
            name = max(scores, key=lambda each: scores[each].measured_peak)
            self.scope.show_match(shown.overview, shown.match, [name])
            self.scope.keys, self.scope.simulated = [self.scope.keys[-1]._replace(text="model")], ""
            self.scope.caption = name
            self._hint.say("Double-click an event to see all its sensors.", "muted")
        elif self._modelled:
            self._hint.say("Each event is laid on the model as it arrives.", "muted")
        else:
            self._hint.say("Double-click an event to review it.", "muted")

    def _open(self, number: int) -> None:
        path = self._folder / self.arrivals[number].entry["file"]
        self._files.open_recording(path, page="Overlay" if self._modelled else "Review")
