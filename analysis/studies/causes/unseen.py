"""What a recording could not have shown."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.studies.causes.candidates.faults import MOST_PARTS, Fault, Sized
from analysis.studies.causes.candidates.suspects import MOST_NODES, free_nodes
from analysis.studies.causes.finding import would_show
from analysis.studies.causes.reference import Reference
from analysis.studies.causes.scoring import Scorer
from analysis.studies.common.control import hidden_by_control
from analysis.studies.common.phrases import listed
from recordings.recording import Floats

_MOST_HIDDEN = 6
_FAINT = 10.0  # floors: a fault that exceeds this in any cell is taken to show


def smallest_cracks(scorer: Scorer) -> dict[str, float | None]:
    """For each housing, the bore in metres from which on a hole would have shown; None where none would."""
    cracks = [each for each in scorer.reference.faults if each.cause == "broken element" and each.grow]
    bores: dict[str, list[float]] = {}
    for each in cracks:
        bores.setdefault(each.elements[0], []).append(_smallest(scorer, each))
    return {housing: max(ends) if max(ends) < math.inf else None for housing, ends in bores.items()}


def _smallest(scorer: Scorer, fault: Fault) -> float:
    smallest = math.inf
    for level in range(len(fault.sizes) - 1, -1, -1):
        if not _would_show(scorer, Sized(fault, float(level))):
            break
        smallest = fault.sizes[level]
    return smallest


def _would_show(scorer: Scorer, fault: Sized) -> bool:
    """On that fault's traces, with this recording's noise and gaps."""
    (lines,) = scorer.reference.predict([(fault,)])
    if lines is None:
        return True
    return would_show(Scorer(scorer.reference, replace(scorer.signature, lines=lines + _noise(scorer))), lines)


def _noise(scorer: Scorer) -> Floats:
    variance = np.median(scorer.signature.noise, axis=(1, 2))[:, None]
    return np.sqrt(variance) * np.random.default_rng(0).normal(size=scorer.signature.lines.shape)


def unseen(scorer: Scorer, cracks: dict[str, float | None], *, is_changed: bool = False) -> Iterator[str]:
    """In sentences."""
    reference, frame = scorer.reference, scorer.frame
    for housing, bore in cracks.items():
        if bore is None:
            yield f"A crack in {housing} would not show at these sensors, even a large one."
        else:
            yield f"A crack in {housing} that passes less than a hole of {1e3 * bore:.2g} mm might not show."
    if is_changed:
        sizes = " The sizes above hold for a plant that is otherwise sound." * any(cracks.values())
        yield f"A smaller fault could hide behind the change that was found.{sizes}"
    if hidden := list(_hidden(scorer)):
        more = f"; and {len(hidden) - _MOST_HIDDEN} more" if hidden[_MOST_HIDDEN:] else ""
        yield f"These would not show at all: {'; '.join(hidden[:_MOST_HIDDEN])}{more}."
    if silent := [
        name for name, known in zip(reference.bench.sensors, scorer.known, strict=True) if known.mean() < 0.9
    ]:
        yield f"Part or all of the event could not be compared at {listed(silent)}."
    yield from hidden_by_control(reference.library.plant, reference.bench.sensors)
    if reference.baseline:
        yield "A fault that was there already in the healthy events would not show, as only changes are weighed."
    end = frame.start + frame.span - frame.onset
    yield (
        f"Not tried: faults that are not in the list of causes, three or more at once, {_beyond_reach(reference)}"
        f"and whatever happens later than {end:.2g} s into the event or within less than {2e3 * frame.width:.2g} ms."
    )


def _hidden(scorer: Scorer) -> Iterator[str]:
    """The faults of the pipework that stay within the noise and the drifts even at their worst."""
    reference = scorer.reference
    worst = [Sized(x, len(x.sizes) - 1.0) for x in reference.faults if x.changes and x.cause != "broken element"]
    for each, lines in zip(worst, reference.predict([(each,) for each in worst]), strict=True):
        is_faint = lines is not None and (scorer.frame.power(lines - reference.expected) / scorer.floor).max() < _FAINT
        if is_faint and not _would_show(scorer, each):
            yield each.description


def _beyond_reach(reference: Reference) -> str:
    plant = reference.library.plant
    kinds = {"housings": plant.membranes, "pipes": plant.pipes, "valves": plant.valves}
    many = [name for name, parts in kinds.items() if len(parts) > MOST_PARTS]
    limits = [f"more than {MOST_PARTS} of the {listed(many)}, "] if many else []
    limits += [f"leaks at more than {MOST_NODES} places, "] if len(free_nodes(plant)) > MOST_NODES else []
    return "".join(limits)
