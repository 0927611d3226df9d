"""Recorded traces drawn solid, and the model's dashed."""

from collections.abc import Iterator, Sequence

from gui import display
from gui.exporting import Export, save_rows
from gui.overlay.match import Match
from gui.widgets.scope import Scope
from gui.widgets.traces import Key, Level, Line, Strip, Trace, limit_levels
from gui.workspace import Workspace
from recordings.overview import Overview
from recordings.scaling import Scaling
from recordings.units import from_si

OWN_RESIDUAL_STRIPS = 3  # with more sensors than this, a residual shares its sensor's strip


class OverlayScope(Scope):
    def __init__(self, work: Workspace, *, readouts: bool = True) -> None:
        super().__init__(readouts=readouts)
        self._work = work
        self.match: Match | None = None
        self._lines: list[Sequence[Line]] = []

    def show_match(
        self,
        recorded: Overview,
        match: Match,
        sensors: Sequence[str],
        *,
        residuals: bool = False,
        before: Match | None = None,
    ) -> None:
        """The view stays where it is for as long as the event is the same."""
        recording, (start, end) = recorded.recording, match.span
        if self.match is None or self.match.observed is not match.observed:
            self.narrowest, margin = 4 / recording.rate, 0.03 * (end - start)
            first, last = recording.span
            self.set_limits(min(first, start - margin), max(last, end + margin), (start - margin, end + margin))
        self.match, self._lines = match, []
        measured = recording.origin == "measured"
        self.simulated = "" if measured else "Simulated data"
        self.keys = [
            Key("measured" if measured else "recorded", "recorded"),
            *[Key("model before", "muted", True)] * bool(before),
            Key("fitted model" if before else "model (simulated)", "model", True),
            *[Key("residual", "muted")] * residuals,
        ]
        unit, strips = self._work.unit, []
        pascals = Scaling(unit, self._work.pressure(1.0))
        for name in sensors:
            position, line = recording.position(name), match.observed.sensors.index(name)
            traces = [
                Trace(recorded, position, display.shown(recording.channels[position], unit), "recorded", bold=True)
            ]
            if before:
                traces += [Trace(before.model, line, pascals, "muted", True, before.comparison.shift)]
            traces += [Trace(match.model, line, pascals, "model", True, match.comparison.shift, bold=True)]
            residual = [Trace(match.residuals[name], 0, pascals, "muted")] * residuals
            apart = residuals and len(sensors) <= OWN_RESIDUAL_STRIPS
            levels = limit_levels(match.plant, [name], unit)
            drawn, flagged = traces if apart else residual + traces, recording.quality.only(name)
            strips.append(Strip(name, unit, drawn, levels, "recorded", stretch=3, flagged=flagged))
            self._lines.append(self._peaks(match, name, before))
            if apart:
                strips.append(Strip("residual", unit, residual, [Level(0.0, "", "muted", True)], stretch=1))
                self._lines.append(self._errors(match, name))
        self.show_strips(strips)

    def _peaks(self, match: Match, name: str, before: Match | None) -> list[Line]:
        score, pressure = match.comparison.sensors[name], self._work.pressure
        lines = [
            Line("peak", "≥ " * bool(score.peak_bound) + display.number(pressure(score.measured_peak)), "recorded")
        ]
        if before and name in before.comparison.sensors:
            lines += [Line("before", display.number(pressure(before.comparison.sensors[name].simulated_peak)), "muted")]
        return [*lines, Line("model", display.number(pressure(score.simulated_peak)), "model")]

    def _errors(self, match: Match, name: str) -> list[Line]:
        score, pressure = match.comparison.sensors[name], self._work.pressure
        rmse, bias = display.number(pressure(score.rmse)), display.number(pressure(score.bias), signed=True)
        return [Line("RMSE", rmse), Line("bias", bias)]

    def describe(self, number: int) -> Sequence[Line]:
        return self._lines[number]

    def table(self) -> Export | None:
        """Every scored sensor, at the recording's own times."""
        if self.match is None:
            return None
        comparison, unit = self.match.comparison, self._work.unit
        recorded = "measured" if comparison.origin == "measured" else "recorded (simulated)"
        header = ["sensor", "time [s]", *(f"{name} [{unit}]" for name in (recorded, "model (simulated)", "residual"))]

        def rows() -> Iterator[tuple[object, ...]]:
            gain = from_si(1.0, unit)
            for name, each in comparison.overlays.items():
                lines = (gain * line for line in (each.measured, each.simulated, each.residual))
                yield from ((name, *row) for row in zip(each.times, *lines, strict=True))

        return Export("overlay.csv", lambda path, _: save_rows(path, header, rows()))
