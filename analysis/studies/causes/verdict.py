"""A finding in words, with the evidence for it and the simulation that goes with it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.plant.model import Plant
from analysis.solver.results import Simulation
from analysis.studies.causes.candidates.advice import ADVICE, parting
from analysis.studies.causes.candidates.faults import Cause
from analysis.studies.causes.drift import Drift
from analysis.studies.causes.finding import DECISIVE, Finding, Outcome
from analysis.studies.causes.fitting import Fit
from analysis.studies.causes.scoring import Scorer
from analysis.studies.common.comparison import Comparison
from analysis.studies.common.phrases import listed
from recordings.messages import Message
from recordings.recording import Floats
from recordings.units import Amount

_MOST_PLACES = 3  # sensors at which a change is described
_TELLING = 0.3  # of the misfit of the worst sensor


@dataclass(frozen=True)
class Candidate:
    """One cause at its best fit. `size` is that of the fault, in SI units or as a factor, where it has one."""

    cause: Cause
    description: str
    elements: tuple[str, ...]
    size: float | None
    behind: float  # its score less the best
    error: float  # in Pa: the root mean square of what it leaves unexplained
    evidence: str


@dataclass(frozen=True)
class NamedFault:
    """A fault that the finding names. `elements` has the likeliest part first, and then any that fit as well."""

    cause: Cause
    elements: tuple[str, ...]
    description: str
    size: float | None = None
    alternative: bool = False  # it is one of two, of which the recording cannot tell which it was


@dataclass(frozen=True)
class Difference:
    """Where an event departs from the healthy one, in the sensor's SI unit."""

    sensor: str
    unit: str
    largest: float  # recorded less healthy
    when: str

    @property
    def phrase(self) -> str:
        size = Amount(abs(self.largest), {"Pa": "pressure", "Hz": "frequency"}.get(self.unit, "flow"), 2)
        side = "higher" if self.largest > 0 else "lower"
        return Message("{} {} (up to {} {})", self.sensor, self.when, size, side)


@dataclass(frozen=True)
class Verdict:
    """`cause` is None where the candidate causes, `rivals`, cannot be told apart, or none fits."""

    cause: Cause | None
    sentence: str
    rivals: tuple[Candidate, ...]
    notes: tuple[str, ...]
    best: Fit
    plant: Plant  # with any fault that explains the event
    simulation: Simulation
    comparison: Comparison
    tolerances: tuple[Drift, ...] = ()  # by which healthy events may differ
    fits: bool = True  # whether `plant` explains the event; if not, its simulated pressures mean little
    outcome: Outcome = "cannot tell"
    faults: tuple[NamedFault, ...] = ()
    differences: tuple[Difference, ...] = ()
    checks: tuple[str, ...] = ()  # to make on site
    actions: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        return {
            "cause": self.cause,
            "finding": self.sentence,
            "outcome": self.outcome,
            "faults": [asdict(each) for each in self.faults],
            "differences": [asdict(each) for each in self.differences],
            "checks": list(self.checks),
            "actions": list(self.actions),
            "causes": [asdict(each) for each in self.rivals],
        }


def named(fit: Fit) -> str:
    return " together with ".join(f"{each.fault.cause} ({each.description})" for each in fit.explanation)


def faults_of(finding: Finding) -> tuple[NamedFault, ...]:
    """The one or two that are named. Of two pairs that fit alike, only what they share is."""
    parts = [each for fit in finding.chosen for each in fit.explanation]
    either = len(finding.chosen) == len(parts) == 2
    if finding.outcome == "alike" and not either:
        shared = set.intersection(*(set(fit.causes) for fit in finding.chosen))
        parts = [x for x in finding.best.explanation if x.fault.cause in shared]
    faults = []
    for each in parts:
        others = [x.fault for fit in finding.places for x in fit.explanation if x.fault.cause == each.fault.cause]
        twice = sum(x.fault.cause == each.fault.cause for x in parts) > 1
        elements = dict.fromkeys(name for fault in (each.fault, *([] if twice else others)) for name in fault.elements)
        size = each.size if each.fault.sizes[1:] else None
        is_open = either or (finding.outcome == "alike" and each.fault.twin is not None)
        faults.append(NamedFault(each.fault.cause, tuple(elements), each.description, size, is_open))
    return tuple(faults)


def advice_on(finding: Finding) -> tuple[list[str], list[str]]:
    """What to check, and what to do, for each cause that is named or cannot be parted from the best."""
    elements: dict[Cause, dict[str, None]] = {}
    for fault in (each.fault for fit in (*finding.chosen, *finding.places) for each in fit.explanation):
        elements.setdefault(fault.cause, {}).update(dict.fromkeys(fault.elements))
    checks = [ADVICE[cause].check.format(parts=listed([*names] or ["the plant"])) for cause, names in elements.items()]
    if finding.outcome == "alike":
        return [*parting(finding.causes), *checks], [f"{x.capitalize()}: {ADVICE[x].action}" for x in elements]
    return checks, [ADVICE[cause].action for cause in elements]


def differences(scorer: Scorer, healthy: Fit) -> tuple[Difference, ...]:
    """At the sensors where the event departs most from the healthy one."""
    frame, found = scorer.frame, []
    excess = scorer.excess(healthy.scored.residual).sum(axis=2)
    changes = (scorer.signature.lines - healthy.lines) * scorer.known
    if excess.max() < 1:  # the drifts took it up, beyond their usual sizes
        excess = (frame.power(changes) / scorer.floor)[..., 0]
    totals = excess.sum(axis=1)
    for row in np.argsort(-totals)[:_MOST_PLACES]:
        if totals[row] > _TELLING * totals.max():
            first, last = np.searchsorted(np.cumsum(excess[row]), np.array([0.03, 0.97]) * totals[row]).tolist()
            within, sensor = changes[row, first * frame.bins : (last + 1) * frame.bins], scorer.reference.sensors[row]
            largest = float(within[np.abs(within).argmax()])
            found.append(Difference(sensor.id, sensor.unit, largest, frame.when(first, last)))
    return tuple(found)


def candidates(finding: Finding) -> tuple[Candidate, ...]:
    """Each cause alone. The healthy plant comes first where no fault improves on it by more than chance."""
    scorer, fits = finding.ranking.scorer, [fit for fit in finding.fits if len(fit.explanation) < 2]
    if finding.outcome == "healthy":
        fits.sort(key=lambda fit: bool(fit.explanation))
    best = finding.best if finding.is_explained else fits[0]
    return tuple(_candidate(scorer, finding, fit, best) for fit in fits)


def _candidate(scorer: Scorer, finding: Finding, fit: Fit, best: Fit) -> Candidate:
    behind, error = max(fit.score - best.score, 0.0), float(np.sqrt(np.mean(_pressure_squares(scorer, fit))))
    if fit is best:
        evidence = "Explains the event." if finding.is_explained else "The nearest, but it does not explain the event."
    elif finding.outcome == "healthy":
        evidence = "Not needed: the event is explained without it."
    elif fit in finding.chosen or behind < DECISIVE:
        evidence = "Fits about as well as the best."
    else:
        evidence = _shortfall(scorer, best, fit)
    if not fit.explanation:
        return Candidate("healthy", "nothing has changed", (), None, behind, error, evidence)
    (each,) = fit.explanation
    size = each.size if each.fault.sizes[1:] else None
    return Candidate(each.fault.cause, each.description, each.fault.elements, size, behind, error, evidence)


def _pressure_squares(scorer: Scorer, fit: Fit) -> Floats:
    """The mean square of the residual in each stretch of each pressure sensor."""
    rows = [each.quantity == "pressure" for each in scorer.reference.sensors]
    return (fit.scored.residual @ scorer.frame.sizes / scorer.frame.bins)[rows]


def _shortfall(scorer: Scorer, best: Fit, other: Fit) -> str:
    """The stretch that tells the two apart most clearly."""
    squares = [_pressure_squares(scorer, fit) for fit in (other, best)]
    ratios = (squares[0] + np.median(squares[1]) + 1) / (squares[1] + np.median(squares[1]) + 1)
    if ratios.max() < 2:
        return "Needs more drift in the plant's other values, or fits the flow worse."
    row, stretch = (int(at) for at in np.unravel_index(ratios.argmax(), ratios.shape))
    worse, better = (Amount(float(np.sqrt(each[row, stretch])), "pressure", 2) for each in squares)
    place = f"{scorer.reference.sensors[row].id} {scorer.frame.when(stretch, stretch)}"
    return Message("Misses {} by {}, against {} for the best.", place, worse, better)


def notes_on(fits: Sequence[Fit]) -> Iterator[str]:
    for each in (part for fit in fits[:1] for part in fit.explanation):
        if each.fault.sizes[1:] and each.level > len(each.fault.sizes) - 1.05:
            yield f"The {each.fault.cause} is at the worst size that was tried; it may be worse still."
