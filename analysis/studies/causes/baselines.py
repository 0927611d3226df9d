"""What an event is held against: a baseline recording, the first events of its own capture, or the plant alone."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.studies.causes.candidates.other_housings import in_turn
from analysis.studies.causes.finding import is_unchanged
from analysis.studies.causes.reference import Situation
from analysis.studies.causes.situations import Situations
from analysis.studies.causes.sources import Source
from analysis.studies.common.evidence import Evidence
from analysis.studies.common.observed import spread
from analysis.studies.common.stored_distribution import distribution_of
from recordings.errors import SurgescopeError
from recordings.progress import Progress, part_of
from recordings.recording import Recording

Basis = Literal["baseline", "earlier events", "calibrated plant", "plant file"]

MOST_HEALTHY = 12  # events of a baseline recording
_FIRST_EVENTS = 8  # of a capture, among which its baseline is sought
_OF_A_TURN = 3  # of those
CLOSE = 0.007  # of the swing: a plant this near an event needs no calibration
_CLOSE_IF_CALIBRATED = 0.02
_USABLE = 0.05  # of the swing: a plant further than this from the baseline names no part
_UNUSUAL = 2.0  # times the usual distance between a baseline's events


class Fitted(Protocol):
    """What is used of a calibration."""

    @property
    def plant(self) -> Plant: ...
    @property
    def calibrated(self) -> bool: ...
    @property
    def contradicted(self) -> tuple[str, ...]: ...
    @property
    def parameters(self) -> Mapping[str, Any]: ...


class Calibrate(Protocol):
    def __call__(
        self,
        plant: Plant,
        recording: Recording,
        *,
        events: Sequence[Event],
        use: Sequence[int],
        progress: Progress,
        like: Plant | None = None,
    ) -> Fitted: ...


@dataclass(frozen=True)
class Standard:
    """What stands for the healthy plant. `fitted` is a calibration that had to be made for it."""

    basis: Basis
    situations: Situations
    events: tuple[int, ...] = ()  # the numbers of the healthy events
    fitted: Fitted | None = None

    @property
    def is_sound(self) -> bool:
        """Whether the model follows the healthy events closely enough to say what a fault would do."""
        return self.situations.model_error < _USABLE


def from_plant(plant: Plant, like: Evidence, metered: Collection[str]) -> Standard:
    distribution = distribution_of(plant)
    return Standard(
        "calibrated plant" if distribution.calibrated else "plant file", Situations(distribution, like, metered)
    )


def fitted_to(
    given: Situations, source: Source, event: Event | None, calibrate: Calibrate, progress: Progress
) -> tuple[Situations, Fitted | None]:
    """The plant as it is, if that matches the event, or else calibrated on it.

    A poor file may not show whose turn the event was, so the next likeliest is tried where the first fails.
    """
    evidence = source.evidence(event)
    first, distances = given.of(evidence), given.distances(evidence)
    if given.beyond_noise(evidence, first) < (_CLOSE_IF_CALIBRATED if given.distribution.calibrated else CLOSE):
        return given, None
    others = [each for each in distances if each != first and distances[each] < distances[first] / 0.9]
    tried = []
    for attempt, situation in enumerate([first, *others[:1]]):
        fitted = calibrate(
            in_turn(source.plant, situation.housings), source.recording, events=source.events,
            use=[event.number] if event else [], progress=part_of(progress, 0.8 * attempt, 0.8 + 0.2 * attempt),
        )  # fmt: skip
        situations = Situations(distribution_of(fitted.plant), evidence, given.metered)
        tried.append((situations.beyond_noise(evidence, Situation((), situation.speeds)), situations, fitted))
        if tried[-1][0] < _CLOSE_IF_CALIBRATED:
            break
    _, situations, fitted = min(tried, key=lambda each: each[0])
    return situations, fitted


def from_baseline(healthy: Source, metered: Collection[str], calibrate: Calibrate, progress: Progress) -> Standard:
    """All the events of a recording that the user calls healthy, but for any that are unlike the rest of their turn."""
    evidence = [healthy.evidence(each) for each in _runs(healthy)] or [healthy.evidence(None)]
    given = from_plant(healthy.plant, evidence[0], metered).situations
    distances = [next(far for turn, far in given.distances(each).items() if not turn.housings) for each in evidence]
    nearer = np.argsort(distances)[: (len(distances) + 1) // 2]
    typical = evidence[nearer[len(nearer) // 2]]
    situations, fitted = fitted_to(given, healthy, typical.observed.event, calibrate, progress)
    turns: dict[Situation, list[Evidence]] = {}
    for each in evidence:
        turns.setdefault(situations.of(each), []).append(each)
    used = []
    for situation, held in turns.items():
        alike = _alike(situations, situation, held)
        situations.adopt(situation, alike)
        used += [each.observed.event.number for each in alike if each.observed.event]
    return Standard("baseline", situations, tuple(sorted(used)), fitted)


def _runs(healthy: Source) -> list[Event]:
    """Events in runs of four, so that every turn of a cycle is among them."""
    events = healthy.comparable
    firsts = spread(range(0, len(events), 4), MOST_HEALTHY // 4)
    return [each for first in firsts for each in events[first : first + 4]]


def _alike(situations: Situations, situation: Situation, events: Sequence[Evidence]) -> list[Evidence]:
    """The most typical event first, and those that are near it."""
    like = situations.reference(situation).expected
    signatures = [situations.signature(each, like) for each in events]
    apart = np.array([[one.distance(other.lines) for other in signatures] for one in signatures])
    distances = apart[apart.sum(axis=0).argmin()]
    usual = float(np.median(np.sort(distances)[1:])) if len(events) > 1 else 0.0
    return [events[at] for at in np.argsort(distances) if distances[at] <= min(_UNUSUAL * usual, _USABLE)]


def from_first_events(
    given: Situations, source: Source, earlier: Sequence[Event], calibrate: Calibrate, progress: Progress
) -> Standard:
    """The first event, with the next few that are like it, and the first of each other turn that comes between them."""
    situations, fitted = fitted_to(given, source, earlier[0], calibrate, progress)
    situations = situations.without_baselines()
    turns: dict[Situation, list[Evidence]] = {}
    waiting: dict[Situation, Evidence] = {}
    for event in earlier[:_FIRST_EVENTS]:
        try:
            evidence = source.evidence(event)
        except SurgescopeError:
            continue
        situation = situations.of(evidence)
        scorer = situations.scorer(evidence, situation)
        if not turns:
            turns[situation] = [evidence]
        elif situation not in turns:
            waiting.setdefault(situation, evidence)
            continue
        elif not is_unchanged(scorer):
            break
        else:  # the plant was still as it had been, so the other turns before this event were healthy too
            turns = {turn: [each] for turn, each in waiting.items()} | turns
            turns[situation] = [*turns[situation], evidence][:_OF_A_TURN]
        for turn, held in turns.items():
            situations.adopt(turn, held)
    numbers = sorted(each.observed.event.number for held in turns.values() for each in held if each.observed.event)
    return Standard("earlier events", situations, tuple(numbers), fitted)
