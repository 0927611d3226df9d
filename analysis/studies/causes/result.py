"""What an investigation gives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.signals.survey import Survey
from analysis.studies.causes.baselines import Basis
from analysis.studies.causes.candidates.faults import Cause
from analysis.studies.causes.loads import Loads
from analysis.studies.causes.provenance import Input
from analysis.studies.causes.story import Story
from analysis.studies.causes.verdict import NamedFault, Verdict
from analysis.studies.common.comparison import Comparison
from analysis.studies.common.loads import Screened
from analysis.studies.common.phrases import listed
from analysis.studies.common.virtual import VirtualSensor
from recordings.recording import Floats, Origin
from recordings.units import Amount

_AS_BAD = 0.95  # of the worst
_SURENESS: dict[Basis, str] = {
    "baseline": "The event was compared with a recording of the healthy plant, which is the surest way.",
    "earlier events": "It was compared with the first events of the same recording, so only a later change shows.",
    "calibrated plant": "There was no baseline, so the event was compared with the calibrated plant. A small fault "
    "can hide in that model's error; a baseline recording would be surer.",
    "plant file": "There was no baseline and no calibration, so the event was compared with the plant file alone. "
    "Nothing is blamed that the file's guesses could explain.",
}


@dataclass(frozen=True)
class Resemblance:
    """The fault that another event looks most like, by a quick fit. `cause` is None where none stands out."""

    event: int
    cause: Cause | None
    description: str
    backwashed_instead: tuple[str, ...] = ()  # the housings whose turn it was, if not those in the plant file's run


@dataclass(frozen=True)
class Contrast:
    """One sensor's readings against the healthy ones, in Pa, at times from the first wave."""

    sensor: str
    times: Floats
    recorded: Floats
    healthy: Floats
    explained: Floats | None  # with the fault that is named


@dataclass(frozen=True)
class Investigation:
    """`verdict.cause` is the finding, None for "cannot tell"; `verdict.rivals` are the causes, best first."""

    plant: Plant
    event: Event | None  # None where the whole recording is one transient
    events: tuple[Event, ...]
    survey: Survey
    verdict: Verdict
    as_designed: Comparison  # the plant as given, against the event
    virtual: dict[str, VirtualSensor]
    loads: Loads | None
    screenings: tuple[Screened, ...]
    history: tuple[Resemblance, ...]
    inputs: tuple[Input, ...]
    backwashed_instead: tuple[str, ...] = ()  # the housings whose turn it was, if not those in the plant file's run
    clipped: tuple[str, ...] = ()  # the sensors whose peak was cut off
    basis: Basis = "plant file"  # what the event was compared with
    baseline_events: tuple[int, ...] = ()  # of the baseline recording, or of this one
    unseen: tuple[str, ...] = ()  # what this recording could not show
    smallest_cracks: dict[str, float | None] = field(default_factory=dict)  # by housing, as a bore in m
    story: Story = field(default_factory=Story)
    contrasts: tuple[Contrast, ...] = ()  # at the pressure sensors that changed most
    baseline_origin: Origin | None = None
    is_usual_turn: bool = True  # the plant file's run has the event's turn, or a healthy event does

    @property
    def cause(self) -> Cause | None:
        return self.verdict.cause

    @property
    def faults(self) -> tuple[NamedFault, ...]:
        return self.verdict.faults

    @property
    def is_worst(self) -> bool:
        worst = worst_event(self.events, self.survey)
        return (self.event and self.event.number) == (worst and worst.number)

    @property
    def how_sure(self) -> str:
        sentences = [_SURENESS[self.basis]]
        if self.verdict.outcome == "named" and self.verdict.best.explanation:
            sentences.append("Every other known cause was tried, and fits clearly worse.")
        if self.verdict.outcome in ("named", "alike"):
            sentences.append("A finding from a model is a lead to check on the plant, not proof.")
        return " ".join(sentences)

    @property
    def what_happened(self) -> str:
        """The event and where it began, in a few sentences."""
        if self.event is None:
            return "No event stands out from a steady level, so the whole recording is taken as one."
        event, highest = self.event, self.event.channels[self.event.peak_channel]
        rating = f", against a rating of {Amount(highest.rating, 'pressure')}" if highest.rating else ""
        more = " or more (clipped)" if "clipped-high" in event.flags else event.peak_bound
        over = [name for name, measures in event.channels.items() if measures.exceeded]
        under = [name for name, measures in event.channels.items() if measures.under_minimum]
        turn = f" It looks like a backwash of {listed(self.backwashed_instead)}." if self.backwashed_instead else ""
        if not self.is_usual_turn:
            turn += " The plant file has no such turn in its run: if it was not due, this is a wrong operation."
        return (
            f"Event {event.number} of {len(self.events)} ({event.kind}) starts at {event.start:.3f} s and peaks at "
            f"{Amount(event.peak, 'pressure')}{more} at {event.peak_channel}{rating}."
            + (f" The rating was exceeded at {', '.join(over)}." if over else "")
            + (f" The pressure fell below its minimum at {', '.join(under)}." if under else "")
            + (turn or (f" Its first wave began at: {event.source.description}." if event.source else ""))
        )

    @property
    def elsewhere(self) -> str:
        """What the other events look like, in a sentence; empty where there are none."""
        phrases = []
        for cause, count in Counter(each.cause for each in self.history).most_common():
            first = next(each.event for each in self.history if each.cause == cause)
            like = "unclear" if cause is None else cause if cause == "healthy" else f"like {cause}"
            since = "" if cause in (None, "healthy") else f" (the first is event {first})"
            phrases.append(f"{count} look {like}{since}" if count > 1 else f"event {first} looks {like}")
        some = f"{len(self.history)} of " if len(self.history) < len(self.events) - 1 else ""
        others = "other events" if len(self.history) > 1 else "other event"
        return f"From a quick look at {some}the {others}, {', and '.join(phrases)}." if phrases else ""

    @property
    def notes(self) -> tuple[str, ...]:
        traces = self.verdict.simulation.traces
        peaks = ", ".join(f"{Amount(traces[name].max(), 'pressure')} at {name}" for name in self.clipped)
        estimate = f" The best fit peaks at {peaks} (simulated)." if self.verdict.fits else ""
        clipping = [f"Clipped readings are left out of the fit and its scores.{estimate}"] if self.clipped else []
        return (*self.verdict.notes, *clipping, *self.verdict.comparison.notes)

    def summary(self) -> dict[str, Any]:
        """The figures, without the traces, as plain values in SI units."""
        margins = self.verdict.simulation.margins
        return self.verdict.summary() | {
            "basis": self.basis,
            "baseline_events": list(self.baseline_events),
            "baseline_origin": self.baseline_origin,
            "unseen": list(self.unseen),
            "smallest_cracks": self.smallest_cracks,
            "story": asdict(self.story),
            "recording_origin": self.as_designed.origin,
            "event": self.event.summary() if self.event else None,
            "backwashed_instead": list(self.backwashed_instead),
            "clipped": list(self.clipped),
            "event_count": len(self.events),
            "fit": self.verdict.comparison.summary(),
            "virtual_sensors": {name: sensor.summary() for name, sensor in self.virtual.items()},
            "simulated_margins": [asdict(each) | {"exceeded": each.exceeded} for each in margins],
            "element_loads": self.loads.summary() if self.loads else None,
            "backwash_screening": [each.summary() for each in self.screenings],
            "other_events": [asdict(each) for each in self.history],
            "inputs": [asdict(each) for each in self.inputs],
            "notes": list(self.notes),
        }


def worst_event(events: Sequence[Event], overview: Survey) -> Event | None:
    """The one furthest over a rating, else the highest. Of several that are about as bad, the least typical."""

    def overload(event: Event) -> float:
        return max((each.peak / each.rating for each in event.channels.values() if each.rating), default=0.0)

    over = [event for event in events if event.exceeded]
    severities = [(overload(event), event) for event in over] or [(event.peak, event) for event in events]
    ranked = sorted(severities, key=lambda each: -each[0])
    oddness = {outlier.event: outlier.score for outlier in overview.outliers}
    worst = [event for severity, event in ranked if severity >= min(_AS_BAD * ranked[0][0], ranked[0][0])]
    return max(worst, key=lambda event: oddness.get(event.number, 0.0), default=None)
