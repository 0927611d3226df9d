"""What a calibration gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.plant.model import Plant
from analysis.solver.results import Simulation
from analysis.studies.common.comparison import GOOD, Comparison, Quality
from analysis.studies.common.stored import Interval, digits_for, shown
from analysis.studies.common.virtual import VirtualSensor
from recordings.files import writing

_WORST_FIRST: tuple[Quality, ...] = ("poor", "fair", "good")


@dataclass(frozen=True, kw_only=True)
class Estimate(Interval):
    """One fitted value with its 95 % interval, in SI units. `unit` is the one to show it in."""

    start: float
    unit: str
    determined: bool  # the recording narrows it down

    def text(self, value: float) -> str:
        """Its `value`, `low`, `high` or `start` as text, in its unit, with the digits that the interval needs."""
        return shown(value, self.unit, digits_for(self) if self.low <= value <= self.high else 4)

    def summary(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("value", "low", "high", "start", "determined")}
        return figures | {"origin": "fitted", "correlations": dict(self.correlations)}


@dataclass(frozen=True)
class Calibration:
    """The fitted values, the plant that holds them, and how well that plant matches the recording."""

    plant: Plant  # its comments hold the intervals, and the joint distribution
    parameters: dict[str, Estimate]
    simulation: Simulation  # of `plant`
    before: Comparison  # the plant as it was given, on the first fitted event
    fitted: tuple[Comparison, ...]  # the fitted plant on each event of the fit
    held_out: tuple[Comparison, ...]  # and on events that the fit did not see; these keep no overlays
    inseparable: tuple[tuple[str, ...], ...]  # groups of values that the data cannot tell apart
    zeros: dict[str, float]  # how far each sensor reads too high, in Pa, where zeros were fitted
    virtual: dict[str, VirtualSensor]
    notes: tuple[str, ...]
    simulations: int
    gains: dict[str, float] = field(default_factory=dict)  # each pressure sensor's reading over the truth, where fitted
    calibrated: bool = True  # some plant explains the recording; if not, the intervals are as wide as guesses
    settled: tuple[str, ...] = ()  # the guesses whose uncertainty was at least halved; like parts have one name
    unsettled: tuple[str, ...] = ()  # the others that were fitted, the least known first
    contradicted: tuple[str, ...] = ()  # given values that the recording puts far from the file's
    advice: str = ""  # the one further sensor or test that would help most

    @property
    def comparison(self) -> Comparison:
        """The fitted plant on the first fitted event."""
        return self.fitted[0]

    @property
    def quality(self) -> Quality:
        """That of the fitted event which matches worst."""
        return min((each.quality for each in self.fitted), key=_WORST_FIRST.index)

    @property
    def verdict(self) -> str:
        """The quality of the fit, in a sentence or two."""
        return max(self.fitted, key=lambda each: (bool(each.obstacle), bool(each.flagged))).qualified(self._judgement())

    def _judgement(self) -> str:
        worst = max(each.relative_error for each in self.fitted)
        error = f"its error is {worst:.0%} of the recorded variation, against {self.before.relative_error:.0%} before"
        if not self.calibrated and self.quality != "poor":
            return f"The fitted model does not explain every sensor's trace: {error}. Do not rely on the values."
        early = max(each.early_error for each in self.fitted)
        if self.quality != "good" and early < min(GOOD, worst / 2):
            return (
                f"The fitted model follows the first waves ({early:.0%} error) but fits the later ones "
                f"{'badly' if self.quality == 'poor' else 'roughly'}: {error}. The values rest on the first waves, and "
                "the model lacks something."
            )
        return {
            "good": f"The fitted model fits well: {error}.",
            "fair": f"The fitted model fits only roughly: {error}. The values may be making up for what it lacks.",
            "poor": f"The fitted model fits badly: {error}. Do not rely on the values; check the "
            "plant file, units and channel names, or fit other values.",
        }[self.quality]

    @property
    def findings(self) -> tuple[str, ...]:
        """What the recording settled and what not, and what would help most, as sentences."""
        lists = {"The recording settled": self.settled, "The recording did not settle": self.unsettled}
        told = [f"{words} {', '.join(names)}." for words, names in lists.items() if names and self.calibrated]
        return (*told, *filter(None, [self.advice]))

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the fitted plant file, with its comments kept."""
        with writing(Path(path), force=force) as temporary:
            temporary.write_text(self.plant.to_toml(folder=Path(path).parent), encoding="utf-8")

    def summary(self) -> dict[str, Any]:
        """The figures, without the traces, as plain values in SI units."""
        return {
            "parameters": {key: estimate.summary() for key, estimate in self.parameters.items()},
            "inseparable": [list(group) for group in self.inseparable],
            "quality": self.quality,
            "verdict": self.verdict,
            "recording_origin": self.comparison.origin,
            "before": _scores(self.before),
            "fitted": [_scores(each) for each in self.fitted],
            "held_out": [_scores(each) for each in self.held_out],
            "zeros": self.zeros,
            "virtual_sensors": {name: sensor.summary() for name, sensor in self.virtual.items()},
            "notes": list(self.notes),
            "simulations": self.simulations,
            "gains": self.gains,
            "calibrated": self.calibrated,
            "settled": list(self.settled),
            "unsettled": list(self.unsettled),
            "contradicted": list(self.contradicted),
            "advice": self.advice,
        }


def _scores(comparison: Comparison) -> dict[str, Any]:
    figures = comparison.summary()
    return {key: figures[key] for key in ("event", "shift", "quality", "relative_error", "sensors")}
