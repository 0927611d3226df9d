"""From the joint distribution to values with intervals, and to what the recording did and did not settle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.studies.calibration.posterior import Posterior
from analysis.studies.calibration.result import Estimate
from analysis.studies.calibration.rounds import CONTRADICTED
from analysis.studies.common.distribution import Distribution, Unknown, like_parts
from analysis.studies.common.phrases import listed
from analysis.studies.common.stored import LEAST_CORRELATION, display_unit, shown
from analysis.studies.common.virtual import NORMAL
from recordings.recording import Floats

INSEPARABLE = 0.95  # the correlation from which two values count as one
ALIGNMENT = "the alignment in time"
SETTLED = 0.5  # of a value's doubt before the fit: what may be left of it
_UNTOUCHED = 0.98
_CORRECTED = 0.5  # standard deviations, between a given value and the likeliest
_LOOSE = 0.05  # of a value's doubt before the fit: below this a correlation does no harm
_ENTANGLED = 0.7  # a correlation with a value that was not fitted


def values_to_write(fitted: Distribution) -> dict[str, float]:
    """The guesses that the recording bears on, and the given values that it corrects.

    The other values stay as the file has them, and those that are written make up for that. The sensors' zeros and
    gains take no part in it, since the plant would then no longer match the recording.
    """
    unknowns, spreads = fitted.unknowns, np.array([each.spread for each in fitted.unknowns])
    back = np.array([each.move_to(each.value) for each in unknowns])
    left, guesses = fitted.deviations / spreads, np.array([each.is_guess for each in unknowns])
    in_plant = np.array([bool(each.keys) for each in unknowns])
    touched = (left < _UNTOUCHED) | (np.abs(back) > 0.05 * spreads)
    written = in_plant & np.where(guesses, touched, np.abs(back) > _CORRECTED * fitted.deviations)
    held = ~written & np.isfinite(back)
    moves = fitted.bounded(fitted.root @ np.linalg.lstsq(fitted.root[held], (in_plant * back)[held], rcond=1e-6)[0])
    return {
        each.name: each.at(move) for each, move, kept in zip(unknowns, moves.tolist(), written, strict=True) if kept
    }


@dataclass(frozen=True)
class Findings:
    """What `fitted` says of the `values` that go into the plant. `alignment` is a line like those of its root."""

    before: Distribution  # the plant's prior, with no value suspected
    fitted: Distribution
    values: dict[str, float]
    alignment: Floats | None
    found: Posterior | None = None  # where the fit explains the recording

    def _unknown(self, name: str) -> Unknown:
        return self.fitted.unknowns[self.fitted.index[name]]

    def _left(self, name: str) -> float:
        """The share of its doubt that the fit leaves."""
        return float(self.fitted.deviations[self.fitted.index[name]] / self._unknown(name).spread)

    def _correlations(self, names: Sequence[str], columns: int | None = None) -> Floats:
        lines = np.array(
            [self.alignment if name == ALIGNMENT else self.fitted.root[self.fitted.index[name]] for name in names]
        )[:, :columns]
        lines = lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-300)
        return np.clip(lines @ lines.T, -1, 1)

    def estimates(self, *, named: bool) -> dict[str, Estimate]:
        """An interval always holds its value. Only values that were named keep their weak correlations."""
        names, estimates = list(self.values), {}
        for name, sizes in zip(names, self._correlations(names) if names else (), strict=True):
            (low, high), value = self.fitted.interval(name), self.values[name]
            others = {other: float(size) for other, size in zip(names, sizes, strict=True) if other != name}
            estimates[name] = Estimate(
                value,
                min(low, value),
                max(high, value),
                {other: size for other, size in others.items() if named or abs(size) >= LEAST_CORRELATION},
                start=self._start(name),
                unit=display_unit(self.fitted.plant, name),
                determined=self._left(name) < SETTLED and not self._made_up_for(name),
            )
        return estimates

    def _start(self, name: str) -> float:
        each = self.before.unknowns[self.before.index[name]]
        return each.value or each.centre

    def _kinds(self) -> dict[str, list[str]]:
        """The guesses among the values, with like parts under one name."""
        groups = ([self.before.unknowns[place].name for place in group] for group in like_parts(self.before.unknowns))
        kept = ([name for name in names if name in self.values and self._unknown(name).is_guess] for names in groups)
        return {kind_name(names): names for names in kept if names}

    def settled(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The guesses that the recording settled, and those that it did not."""
        left = {kind: float(np.median([self._left(name) for name in names])) for kind, names in self._kinds().items()}
        order, kinds = sorted(left, key=left.__getitem__), self._kinds()
        settled = tuple(kind for kind in order if left[kind] < SETTLED and not self._made_up_for(kinds[kind][0]))
        return settled, tuple(kind for kind in order[::-1] if kind not in settled)

    def _made_up_for(self, name: str) -> bool:
        return any(name in group for group in self.inseparable)

    @cached_property
    def inseparable(self) -> tuple[tuple[str, ...], ...]:
        """Values that are loosely known, though each would be well known if the other were."""
        names = [each[0] for each in self._kinds().values() if self._left(each[0]) > _LOOSE]
        names += [ALIGNMENT] * (self.alignment is not None)
        if not (names and self.found):
            return ()
        linked = np.abs(self._correlations(names, self.found.straight)) > INSEPARABLE
        for pair in self.found.tied:
            linked |= np.outer(np.isin(names, pair), np.isin(names, pair))
        count, labels = connected_components(linked, directed=False)
        groups = (tuple(names[index] for index in np.flatnonzero(labels == label)) for label in range(count))
        return tuple(group for group in groups if len(group) > 1)

    def contradicted(self) -> tuple[str, ...]:
        """The given values, and sensors' zeros and gains, that the recording puts far from the file's."""
        found = {}
        for each in self.before.unknowns:
            if not each.is_guess and each.name in self.fitted.index:
                move = abs(each.move_to(self._unknown(each.name).centre))
                doubt = self.fitted.deviations[self.fitted.index[each.name]]
                if move > CONTRADICTED * each.spread and move > NORMAL * doubt:
                    found[each.name] = move / np.hypot(each.spread, doubt)
        return tuple(sorted(found, key=found.__getitem__, reverse=True))

    def notes_on_named(self) -> Iterator[str]:
        """Why each value that the user named is not better known."""
        others = [each.name for each in self.fitted.unknowns if each.keys and each.name not in self.values]
        for name, value in self.values.items():
            each, left = self._unknown(name), self._left(name)
            sizes = np.abs(self._correlations([name, *others])[0, 1:])
            rivals = [others[place] for place in np.argsort(-sizes)[:3] if sizes[place] > _ENTANGLED]
            alone = np.sort(np.abs(self._correlations([name, *self.values])[0]))[:-2].max(initial=0.0) < _LOOSE
            alone &= not self._made_up_for(name)
            if _UNTOUCHED < left < 2 - _UNTOUCHED and alone and not rivals and self.fitted.calibrated:
                yield f"{name} has no effect on what the sensors read, so it cannot be fitted."
            elif rivals and left > _LOOSE:
                yield f"{name} would be better known if {listed(rivals)} were. Measure that, and mark it in the file."
            elif left >= SETTLED:
                yield f"The recording does not determine {name}. Measure it, or fit fewer values."
            if value and not each.low * (1 + 1e-4) < value < each.high * (1 - 1e-4):
                yield f"{name} ended at a bound. Its best value may lie beyond, or the model lacks something."

    def notes_on_dissent(self, moves: Floats) -> Iterator[str]:
        """`moves` has a line for each event that disagrees."""
        for names in self._kinds().values():
            if (own := moves[:, self.fitted.index[names[0]]]).any():
                each, unit = self._unknown(names[0]), display_unit(self.fitted.plant, names[0])
                span = " to ".join(shown(each.at(move), unit) for move in (min(own.min(), 0), max(own.max(), 0)))
                yield (
                    f"The events disagree about {names[0]}: one by one they give {span}. "
                    "Its interval was widened to hold them."
                )


def kind_name(names: Sequence[str]) -> str:
    """One name for a value of several like parts.

    >>> kind_name(["housing_1.fouling", "housing_2.fouling", "housing_3.fouling"])
    'housing_1.fouling (and 2 alike)'
    """
    return f"{names[0]} (and {len(names) - 1} alike)" if names[1:] else names[0]
