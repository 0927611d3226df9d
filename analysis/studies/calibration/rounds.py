"""Searching again while the recording is not explained, and doubting the given values when it contradicts them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.plant.model import Plant
from analysis.solver.simulate import simulate
from analysis.studies.calibration.descent import Descent
from analysis.studies.calibration.misfit import Detail
from analysis.studies.calibration.posterior import polish
from analysis.studies.calibration.problem import Point, Problem
from analysis.studies.calibration.search import Search
from analysis.studies.common.comparison import GOOD, compare
from analysis.studies.common.distribution import Distribution
from analysis.studies.common.evidence import at_speeds
from analysis.studies.common.trials import Grid
from recordings.errors import SurgescopeError
from recordings.messages import Option
from recordings.recording import Floats

CLOSE_ENOUGH = 0.05  # of the swings: what may be left unexplained without a further search
CONTRADICTED = 3.5  # standard deviations, between a given value and what the recording asks for
_CLEARLY_BETTER = 0.7
_STRESSES = ("fluid.viscosity", "fluid.consistency", "fluid.yield_stress")
_RULING = 0.9  # the solver's grid fits such a pipe exactly, so the fit would sit on the step where it loses a cell


class _Found(NamedTuple):
    problem: Problem
    point: Point
    error: float

    @property
    def strain(self) -> float:
        """How far it takes any value that is no guess, in standard deviations."""
        pairs = zip(self.problem.prior.unknowns, self.problem.moves(self.point.position), strict=True)
        return max((abs(move) / each.spread for each, move in pairs if not each.is_guess), default=0.0)

    @property
    def is_sound(self) -> bool:
        return self.error <= CLOSE_ENOUGH and self.strain <= CONTRADICTED


@dataclass(frozen=True)
class Rounds:
    details: Sequence[Detail]
    by_onset: Floats  # see `Search`
    first_waves: float  # the model time at which they have been there and back
    hint: Plant | None = None  # a plant to start from first; the search is then not repeated

    def solve(
        self,
        problem: Problem,
        until: float,
        suspicious: Callable[[], Distribution] | None = None,
        after: tuple[Problem, Floats] | None = None,
    ) -> tuple[Descent, Point]:
        """The likeliest position, and the descent that ended there, whose problem may have the `suspicious` prior.

        `after` is a position in another problem to go on from. Progress moves on to the share `until`.
        """
        trials, search = problem.trials, Search(problem, self.details, self.by_onset)
        trials.stage(0.9 * until, 40 * problem.guessed.sum() + 200)
        start = problem.adopt(*after) if after else problem.shifted(np.zeros(problem.size), problem.anchors)
        best = _found(search, search.refine(_like(problem, self.hint))) if self.hint else None
        if best is None or not best.is_sound:
            best = _better(best, _found(search, search.refine(start) if after else search.run(0, [start])))
        marked = any(each.is_guess and each.basis != "default" for each in problem.prior.unknowns)
        if best is None or (marked and not self.hint and best.error > CLOSE_ENOUGH):
            best = _better(best, _found(search, search.run(1, [start] if after else [])))
        if best is None:
            simulate(problem.plant_at(start))  # if the plant refuses the starting values, it says why
            raise _no_plant(problem)
        if suspicious and not best.is_sound:
            best = self._doubting(search, best, replace(problem, prior=suspicious()))
        trials.stage(until, 6 * problem.simulated.sum())
        return _finished(best.problem, best.point.position)

    def solve_named(self, problem: Problem, until: float) -> tuple[Descent, Point]:
        """The same where only a few values are free, which cannot mend a model that goes wrong later in the event.

        They would only make up for it, so they are then taken from the first waves, if those can be matched.
        """
        descent, best = self.solve(problem, 0.9 * until)
        if descent.misfit.unexplained(best) > GOOD:
            with suppress(SurgescopeError):  # the recording may have missed them
                early, point = self.solve(replace(problem, until=self.first_waves), until)
                same = Point(early.problem.adopt(descent.problem, best.position), best.runs)
                if early.misfit.unexplained(point) < min(GOOD, _CLEARLY_BETTER * early.misfit.unexplained(same)):
                    return early, point
        return descent, best

    def _doubting(self, ordinary: Search, best: _Found, wider: Problem) -> _Found:
        """The given values are doubted only if the best plant that keeps to them is clearly worse."""
        search = Search(wider, self.details, self.by_onset)
        start = wider.adopt(best.problem, best.point.position)
        free = _found(search, search.refine(start))
        if free is None or (not self.hint and free.error > CLOSE_ENOUGH):
            free = _better(free, _found(search, search.run(2, [start])))
        if free is None or (free.error > _CLEARLY_BETTER * best.error and best.strain <= CONTRADICTED):
            return best
        back = _found(ordinary, ordinary.refine(best.problem.adopt(wider, free.point.position)))
        if back and back.strain <= CONTRADICTED and _CLEARLY_BETTER * back.error < free.error:
            return back
        return free


def _like(problem: Problem, plant: Plant) -> Floats:
    """The position that is nearest to this plant. A factor on the viscosity goes into the values that it scales."""
    thicker = plant.fluid.viscosity_factor / problem.prior.plant.fluid.viscosity_factor
    moves = np.zeros(len(problem.prior.unknowns))
    for place, each in enumerate(problem.prior.unknowns):
        with suppress(SurgescopeError):  # not every unknown is a value of the plant
            before, after = (one.value(each.name) for one in (problem.prior.plant, plant))
            if isinstance(before, float) and isinstance(after, float) and before > 0 and after > 0:
                moves[place] = each.move_to(after * (thicker if each.name in _STRESSES else 1)) - each.move_to(before)
    return problem.shifted(problem.position_of(moves), problem.anchors)


def _found(search: Search, point: Point | None) -> _Found | None:
    return _Found(search.problem, search.whole.judged(point), search.whole.unexplained(point)) if point else None


def _better(one: _Found | None, other: _Found | None) -> _Found | None:
    return min(filter(None, (one, other)), key=lambda each: each.point.cost, default=None)


def _no_plant(problem: Problem) -> SurgescopeError:
    return SurgescopeError(
        "{}: no values in the range give a plant that can be simulated. "
        "Give other starting values with {}, or other bounds.",
        problem.prior.plant.source,
        Option("overrides"),
    )


def _finished(problem: Problem, position: Floats) -> tuple[Descent, Point]:
    """On the grid that the solver would choose for the values found.

    A recording that missed the first waves may be whole cycles out, so the close model is aligned anew.
    """
    plant, shifts = problem.plant_at(position), problem.shifts(position)
    for index, event in enumerate(problem.events):
        if problem.aligned and not (event.observed.event and event.observed.event.lead_in):
            run = simulate(at_speeds(plant, event.speeds, problem.grid.step))
            kept, fresh = (compare(plant, run, event.observed, shift=at) for at in (float(shifts[index]), None))
            shifts[index] = fresh.shift if fresh.relative_error < kept.relative_error / 2 else kept.shift
    final = replace(problem, grid=Grid.of(plant, simulate(plant), _RULING), anchors=shifts)
    if polished := polish(final, final.shifted(position, shifts)):
        return polished
    raise _no_plant(problem)
