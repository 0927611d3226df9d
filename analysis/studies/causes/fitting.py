"""Fitting one explanation to one event, by Gauss and Newton's method with every step checked by a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.studies.causes.candidates.faults import Cause, Explanation, Sized
from analysis.studies.causes.scoring import Scored, Scorer
from recordings.recording import Floats

_STEP = 0.15  # of a level or a form, for a slope
_FREEDOM = 2.0  # levels that cost as much as a standard deviation, in one step
_LONGEST = 1.5  # levels, in one step
_LENGTHS = (1.0, 0.35)  # of a step
_MOST_FORM = 2.5
_MOST_MOVE = 4.0  # standard deviations
_STEPS = 4
_WORTH_A_STEP = 2.0  # a gain in score
_WORTH_NEW_SLOPES = 60.0
_WORTH_A_SEARCH = 15.0  # left unexplained
_LARGE = 120.0  # the lead of a fault that changes what the drifts do


@dataclass(frozen=True, eq=False)
class Fit:
    """An explanation that was simulated and scored. Its `lines` have been delayed by `delay`."""

    explanation: Explanation
    lines: Floats
    delay: float
    scored: Scored
    moves: Floats | None = None  # the drifts and doubts that were simulated too, and are in `lines`
    slopes: Floats | None = None  # what each of those does here, before the delay

    @property
    def score(self) -> float:
        return self.scored.score + sum(each.form**2 for each in self.explanation) / 2

    @property
    def causes(self) -> tuple[Cause, ...]:
        return tuple(sorted(each.fault.cause for each in self.explanation)) or ("healthy",)


def tried(scorer: Scorer, explanation: Explanation) -> Fit | None:
    """As it stands, but aligned. None where it cannot be simulated."""
    (lines,) = scorer.reference.predict([explanation])
    if lines is None:
        return None
    delay = float(scorer.delays(lines[None])[0])
    moved = scorer.frame.delayed(lines, delay)
    return Fit(explanation, moved, delay, scorer.score(moved))


def joined(scorer: Scorer, fit: Fit, second: Sized) -> Fit | None:
    """With a second fault added, and all else as it was fitted."""
    explanation = (*fit.explanation, second)
    if (lines := _predicted(scorer, explanation, fit.moves, fit.delay)) is None:
        return None
    slopes = None if fit.slopes is None else _delayed(scorer, fit.slopes, fit.delay)
    scored = scorer.score(lines, slopes=slopes, taken=fit.moves)
    return replace(fit, explanation=explanation, lines=lines, scored=scored)


def refined(scorer: Scorer, fit: Fit) -> Fit:
    """With the sizes and forms that fit best, and any `moves`."""
    for _ in range(_STEPS):
        before, fit = fit, _step(scorer, fit) or fit
        if before.score - fit.score < _WORTH_A_STEP:
            break
    return fit


def settled(scorer: Scorer, fit: Fit, *, quick: bool = False) -> Fit:
    """The same with the drifts simulated, and with the plant free to move within the calibration's doubts.

    A fault can wake a part that the healthy event left alone, such as a check valve that never shut, and of which the
    calibration so learnt nothing. A `quick` fit takes one step, and has no doubts but the healthy plant's.
    """
    if quick:
        fit = replace(fit, moves=np.zeros(len(scorer.slopes)), slopes=scorer.slopes)
        return _step(scorer, fit) or fit
    best, fit = fit, _among_draws(scorer, _with_slopes(scorer, fit))
    fit = refined(scorer, fit)
    if best.score - fit.score > _WORTH_NEW_SLOPES:
        fit = min(fit, refined(scorer, _with_slopes(scorer, fit)), key=score_of)
    return min(fit, best, key=score_of)


def score_of(fit: Fit) -> float:
    return fit.score


def _with_slopes(scorer: Scorer, fit: Fit) -> Fit:
    """Those of the healthy plant's drifts will do for a small fault, and for a sensor's."""
    reference, count = scorer.reference, len(scorer.reference.drifts)
    if fit.moves is None or fit.slopes is None:
        slopes = np.concatenate([scorer.slopes[:count], reference.doubts(fit.explanation)])
        is_large = scorer.unmoved.score - fit.score > _LARGE and any(each.fault.changes for each in fit.explanation)
        moves, anew = np.zeros(len(slopes)), count if is_large else 0
    else:
        moves, slopes, anew = fit.moves, fit.slopes.copy(), len(fit.moves)
    centre, *nudged = reference.moved(fit.explanation, [moves, *(moves + np.eye(anew, len(moves)))]) if anew else [None]
    for place, lines in enumerate(nudged):
        if lines is not None and centre is not None:
            slopes[place] = lines - centre
    scored = scorer.score(fit.lines, slopes=_delayed(scorer, slopes, fit.delay), taken=moves)
    return replace(fit, scored=scored, moves=moves, slopes=slopes)


def _among_draws(scorer: Scorer, fit: Fit) -> Fit:
    """In whichever drawn plant fits best. No slope leads to a slam that the likeliest plant does not have at all."""
    if fit.moves is None or fit.slopes is None or fit.moves.any() or scorer.unexplained(fit.scored) < _WORTH_A_SEARCH:
        return fit
    count, slopes = len(scorer.reference.drifts), _delayed(scorer, fit.slopes, fit.delay)
    fits = [fit]
    for moves in np.sqrt(len(slopes) - count) * np.eye(len(slopes))[count:]:
        lines = fit.lines + np.tensordot(moves, slopes, 1)
        fits.append(replace(fit, lines=lines, moves=moves, scored=scorer.score(lines, slopes=slopes, taken=moves)))
    return min(fits, key=score_of)


def _delayed(scorer: Scorer, slopes: Floats, delay: float) -> Floats:
    return scorer.frame.delayed(slopes.reshape(-1, slopes.shape[-1]), delay).reshape(slopes.shape)


def _predicted(scorer: Scorer, explanation: Explanation, moves: Floats | None, delay: float) -> Floats | None:
    reference = scorer.reference
    if moves is None or not moves.any():
        (lines,) = reference.predict([explanation])
    else:
        (lines,) = reference.moved(explanation, [moves])
    return None if lines is None else scorer.frame.delayed(lines, delay)


def _step(scorer: Scorer, fit: Fit) -> Fit | None:
    """None where no step improves the fit."""
    axes = [(at, "level") for at, each in enumerate(fit.explanation) if each.fault.sizes[1:]]
    axes += [(at, "form") for at, each in enumerate(fit.explanation) if each.fault.has_form]
    steps = np.array([-_STEP if getattr(fit.explanation[at], name) > 0.5 else _STEP for at, name in axes])
    nudged = [_predicted(scorer, _resized(fit.explanation, axes, x), fit.moves, fit.delay) for x in np.diag(steps)]
    further = [
        0 * fit.lines if lines is None else _FREEDOM * (lines - fit.lines) / step
        for lines, step in zip(nudged, steps, strict=True)
    ]
    slopes = None if fit.slopes is None else _delayed(scorer, fit.slopes, fit.delay)
    wanted = scorer.score(fit.lines, np.reshape(further, (-1, *fit.lines.shape)), slopes, fit.moves)
    for length in _LENGTHS:
        explanation = _resized(fit.explanation, axes, length * np.clip(_FREEDOM * wanted.further, -_LONGEST, _LONGEST))
        moves, delay = fit.moves, fit.delay + length * wanted.delay
        if moves is not None:
            moves = moves + length * (np.clip(wanted.moves, -_MOST_MOVE, _MOST_MOVE) - moves)
        if (lines := _predicted(scorer, explanation, moves, delay)) is not None:
            found = Fit(explanation, lines, delay, scorer.score(lines, slopes=slopes, taken=moves), moves, fit.slopes)
            if found.score < fit.score:
                return found
    return None


def _resized(explanation: Explanation, axes: Sequence[tuple[int, str]], steps: Floats) -> Explanation:
    parts = list(explanation)
    for (at, name), step in zip(axes, steps.tolist(), strict=True):
        each = parts[at]
        if name == "level":
            parts[at] = each._replace(level=min(max(each.level + step, 0.0), len(each.fault.sizes) - 1.0))
        else:
            parts[at] = each._replace(form=min(max(each.form + step, -_MOST_FORM), _MOST_FORM))
    return tuple(parts)
