"""The traces of a recording, with its events, gaps and notes, and the readings at the cursors."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gui import display
from gui.documents import Document
from gui.exporting import Export
from gui.review.channels import Shown
from gui.widgets.scope import Scope
from gui.widgets.traces import Key, Line, Span, Strip, limit_levels
from gui.workspace import Workspace
from recordings.capture.layout import NOT_KEPT
from recordings.differences import side_by_side
from recordings.messages import counted
from recordings.operator_notes import operator_notes
from recordings.pressures import is_pressure
from recordings.progress import Progress
from recordings.quality.sentences import LABELS
from recordings.recording import Recording
from recordings.saving import save_recording
from recordings.scaling import scale
from recordings.spans import MEANINGLESS, Quality

SIMULATED = "Simulated data"


def origin_note(*recordings: Recording) -> str:
    return SIMULATED if any(each.origin == "simulated" for each in recordings) else ""


def _spans(document: Document) -> list[Span]:
    recording = document.recording
    spans = [Span(event.start, event.end, "accent", str(event.number)) for event in document.events or ()]
    for gap in recording.gaps:
        kept = not gap.reason.startswith(NOT_KEPT)
        spans.append(Span(gap.start, gap.end, "alarm" if kept else "muted", "gap" if kept else "not kept"))
    spans += [Span(time, time, "warning", text) for time, text, kind in operator_notes(recording) if kind != "general"]
    return sorted(spans)


def _nearest(recording: Recording, time: float) -> tuple[float, Sequence[float]]:
    """The time and values of the row nearest to `time`."""
    row = recording.source.index(time)
    times, values = recording.read(max(row - 1, 0), row + 1)
    nearest = int(abs(times - time).argmin())
    return float(times[nearest]), values[:, nearest].tolist()


class TraceScope(Scope):
    def __init__(self, work: Workspace) -> None:
        super().__init__()
        self._work = work
        self._document: Document | None = None
        self._groups: list[list[Shown]] = []  # the channels of each plot
        self._readings: dict[tuple[int, float], Sequence[float]] = {}

    def show_document(self, document: Document, shown: Sequence[Shown], *, together: bool, ratings: bool) -> None:
        """`together` puts the channels of one unit in one strip; `ratings` stretches each scale to its rating."""
        recording, work = document.recording, self._work
        if self._document is None or self._document.raw is not document.raw:
            self.narrowest = 4 / recording.rate
            self.set_limits(*recording.span)
            self.cursors = []
        self._document, self._readings = document, {}
        groups: dict[object, list[Shown]] = {}
        for each in shown:
            groups.setdefault(each.trace(work.unit).scaling.unit if together else each.colour, []).append(each)
        self._groups = list(groups.values())
        began = f", from {recording.started:%Y-%m-%d %H:%M:%S}" if recording.started else ""
        size = f"{counted(recording.samples, 'sample')} at {display.rate(recording.rate)}"
        channels = len(recording.channels) + len(document.differences)
        part = f"; {len(shown)} of {channels} channels shown" if len(shown) < channels else ""
        self.caption = f"{document.name}: {size}{began}{part}"
        self.simulated, self.spans = origin_note(recording), _spans(document)
        self.keys = () if shown else [Key("Tick a channel to show it", "muted")]
        self.show_strips([self._strip(group, ratings) for group in self._groups])

    def _strip(self, group: list[Shown], ratings: bool) -> Strip:
        work, traces = self._work, [replace(each.trace(self._work.unit), bold=len(group) == 1) for each in group]
        names = [each.channel.name for each in group if is_pressure(each.channel)]
        levels = limit_levels(work.plant, names, work.unit, in_scale=ratings)
        flagged = Quality.of(span for each in group for span in each.overview.recording.quality.only(each.channel.name))
        if len(group) > 1:
            return Strip("Δ" if self.cursors else "Highest", traces[0].scaling.unit, traces, levels, flagged=flagged)
        return Strip(group[0].channel.name, traces[0].scaling.unit, traces, levels, group[0].colour, flagged=flagged)

    def move_cursor(self, number: int, time: float) -> None:
        """A cursor stands on a sample, so that its time and its readings belong together."""
        self._readings = {}
        super().move_cursor(number, _nearest(self._document.recording, time)[0] if self._document else time)

    def cursors_to_extremes(self) -> None:
        """Put A on the highest value in view, and B on the lowest of the same channel."""
        found = [
            (high, each)
            for plot, group in zip(self.plots, self._groups, strict=True)
            for (_, high), each in zip(plot.extremes, group, strict=False)
            if high == high
        ]
        if found:
            each = max(found, key=lambda pair: pair[0])[1]
            self.cursors = [self._time_of(each, highest=True), self._time_of(each, highest=False)]
            self.move_cursor(0, self.cursors[0])

    def _time_of(self, shown: Shown, *, highest: bool) -> float:
        """Close in on an extreme of the view, until the envelope is the samples themselves."""
        start, end = self.in_view
        while True:
            envelope = shown.overview.envelope(start, end, 100)
            values = (envelope.high if highest else -envelope.low)[shown.line]
            inside = (envelope.times >= start) & (envelope.times <= end) & (values == values)
            time = float(envelope.times[inside][values[inside].argmax()])
            if envelope.exact:
                return time
            start, end = time, min(time + (end - start) / 40, end)

    def _at_cursors(self, shown: Shown) -> list[float]:
        scaling, values = display.shown(shown.channel, self._work.unit), []
        for time in self.cursors:
            if (key := (id(shown.overview), time)) not in self._readings:
                self._readings[key] = _nearest(shown.overview.recording, time)[1]
            values.append(self._readings[key][shown.line] * scaling.gain + scaling.offset)
        return values

    def describe(self, number: int) -> Sequence[Line]:
        group, extremes, text = self._groups[number], self.plots[number].extremes, self.plots[number].text
        if len(group) > 1:
            steps = [b - a for a, b in map(self._at_cursors, group)] if self.cursors else [high for _, high in extremes]
            texts = [text(step, signed=bool(self.cursors)) for step in steps]
            return [
                Line(each.channel.name, each_text, each.colour) for each, each_text in zip(group, texts, strict=True)
            ]
        if self.cursors:
            a, b = self._at_cursors(group[0])
            delta = Line("Δ", text(b - a, signed=True), "accent")
            if self.plots[number].height() < 55:
                return [Line("A, B", f"{text(a)}   {text(b)}"), delta]
            return [Line("A", text(a)), Line("B", text(b)), delta]
        low, high = extremes[0]
        limits = {level.label: level.value for level in self.plots[number].strip.levels}
        over, under = high > limits.get("rating", high), low < limits.get("minimum", low)
        kinds = self.plots[number].strip.flagged.between(*self.in_view).kinds(group[0].channel.name)
        highest, lowest = "≥ " * ("clipped-high" in kinds) + text(high), "≤ " * ("clipped-low" in kinds) + text(low)
        if set(kinds) & set(MEANINGLESS):
            highest, lowest = f"{highest} ?", LABELS["open-loop"] if "open-loop" in kinds else f"{lowest} ?"
        return [Line("max", highest, "alarm" if over else "text"), Line("min", lowest, "alarm" if under else "text")]

    @property
    def stretch(self) -> tuple[float, float]:
        """The times between the cursors, or else those in view."""
        return (min(self.cursors), max(self.cursors)) if self.cursors else self.in_view

    def table(self) -> Export | None:
        """Every sample of the channels shown, over `stretch`."""
        shown, stretch, unit = [each for group in self._groups for each in group], self.stretch, self._work.unit

        def write(path: Path, progress: Progress) -> None:
            parts = []
            for overview in dict.fromkeys(each.overview for each in shown):
                lines = {each.line: display.shown(each.channel, unit) for each in shown if each.overview is overview}
                parts.append(scale(overview.recording, [lines.get(n) for n in range(len(overview.recording.channels))]))
            save_recording(replace(side_by_side(parts).between(*stretch), meta={}), path, force=True, progress=progress)

        return Export("traces.csv", write) if shown else None
