"""The traces of one scenario, beside those of the plant as it stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from analysis.solver.results import Simulation
from gui import display
from gui.solving import simulate
from gui.widgets.scope import Scope
from gui.widgets.traces import Key, Line, Strip, Trace, limit_levels
from gui.workspace import Workspace
from recordings.errors import Cancelled
from recordings.overview import Overview
from recordings.progress import Progress

if TYPE_CHECKING:
    from analysis.studies.tuning.result import OperatingMap

MOST_PLACES = 8  # shown where the plant has no sensor


class ScenarioScope(Scope):
    def __init__(self, work: Workspace) -> None:
        super().__init__()
        self._work = work
        self.simulated = "Simulated"
        self.keys = [Key("this setting", "model"), Key("as it stands", "muted", True)]
        self.simulation: Simulation | None = None
        self._present: tuple[OperatingMap, Overview] | None = None

    def show_scenario(self, result: OperatingMap, chosen: Mapping[str, float]) -> None:
        known = self._present[1] if self._present and self._present[0] is result else None
        plant = result.plant
        probes = [] if plant.sensors else list(dict.fromkeys(link.to for link in plant.links))[:MOST_PLACES]

        def run(progress: Progress) -> tuple[Overview, Simulation]:
            present = known or Overview(simulate(plant, probes=probes, progress=progress).recording())
            return present, simulate(result.plant_with(chosen), probes=probes, progress=progress)

        def failed(error: Exception) -> None:
            self.simulation, self.caption = None, "" if isinstance(error, Cancelled) else display.plain_words(error)
            self.show_strips([])

        self._work.jobs.start("Simulating the cell", run, lambda found: self._draw(result, *found), failed, key=self)

    def _draw(self, result: OperatingMap, present: Overview, simulation: Simulation) -> None:
        self._present, self.simulation, self.caption = (result, present), simulation, ""
        tried, strips = Overview(simulation.recording()), []
        for line, channel in enumerate(tried.recording.channels):
            scaling = display.shown(channel, self._work.unit)
            levels = limit_levels(result.plant, [channel.name], self._work.unit)
            traces = [Trace(present, line, scaling, "muted", True), Trace(tried, line, scaling, "model")]
            strips.append(Strip(channel.name, scaling.unit, traces, levels, "model"))
        self.set_limits(0, max(tried.recording.span[1], present.recording.span[1]))
        self.show_strips(strips)

    def describe(self, number: int) -> Sequence[Line]:
        (_, present), (_, tried) = self.plots[number].extremes
        return [Line("peak", display.number(tried), "model"), Line("as it stands", display.number(present), "muted")]
