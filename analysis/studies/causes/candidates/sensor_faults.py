"""What a faulty sensor does to its trace. These faults need no simulation."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from analysis.plant.elements.instruments import Sensor
from analysis.studies.causes.candidates.faults import Cause, Fault, Range
from recordings.recording import Floats

SENSOR: Cause = "sensor fault"
MOST_SWAPPED = 12  # sensors
_ZERO = 10e3  # Pa, in one unit of form: by which two sensors' zeros may differ
_DAMPING = 0.15  # of a ringing line, at form 0; each unit of form trebles it

_Distortion = Callable[[Floats, float, float], Floats]


def list_sensor_faults(sensors: Sequence[Sensor], width: float, span: float, largest: float) -> Iterator[Fault]:
    """For lines of these sensors that last `span`, with a value every `width` seconds, up to `largest` in Pa."""

    def fault(row: int, wording: str, sizes: Range, unit: str, distort: _Distortion, form: bool = False) -> Fault:
        name, distorts = sensors[row].id, partial(_on_line, row, distort)
        return Fault(SENSOR, wording, (name,), sizes.sizes, unit, {"parts": name}, distorts=distorts, has_form=form)

    pressures = [row for row, each in enumerate(sensors) if each.quantity == "pressure"]
    for row in range(len(sensors)):
        for gains in (Range(0.96, 0.05, 1.6), Range(1.04, 4, 1.6)):
            yield fault(row, "{parts} reads {size} times the true value", gains, "", _gain, row in pressures)
    for row in pressures:
        zeros, lags = Range(8e3, max(2 * largest, 1e5), 4), Range(width, span, 1.9)
        yield fault(row, "{parts} reads {size} too high throughout", zeros, "Pa", lambda line, size, _: line + size)
        yield fault(row, "{parts} reads {size} too low throughout", zeros, "Pa", lambda line, size, _: line - size)
        yield fault(row, "{parts} lags by {size}, as if its line were clogged", lags, "ms", partial(_lag, width))
        pitches = Range(0.45 / width, 3 / span, 1.25)
        yield fault(
            row, "{parts} rings at {size}, as if its line held air", pitches, "Hz", partial(_ringing, width), True
        )
    for one, other in combinations(pressures[:MOST_SWAPPED], 2):
        names = (sensors[one].id, sensors[other].id)
        yield Fault(
            SENSOR, "the wires or lines of {parts} are swapped", names, (1.0,), facts={"parts": " and ".join(names)},
            distorts=partial(_swapped, one, other), has_form=True,
        )  # fmt: skip


def _on_line(row: int, distort: _Distortion, lines: Floats, size: float, form: float) -> Floats:
    lines = lines.copy()
    lines[row] = distort(lines[row], size, form)
    return lines


def _gain(line: Floats, gain: float, form: float) -> Floats:
    """A gain may act about any level, such as the foot of the range or the sensor's own zero."""
    return gain * line + (gain - 1) * 3 * _ZERO * form


def _swapped(one: int, other: int, lines: Floats, size: float, form: float) -> Floats:
    """Where the lines are swapped and not the wires, each channel keeps its own zero."""
    swapped = lines.copy()
    swapped[one], swapped[other] = lines[other] + _ZERO * form, lines[one] - _ZERO * form
    return swapped


def _filtered(line: Floats, width: float, response: Callable[[np.ndarray], np.ndarray]) -> Floats:
    """Through a linear system from rest. The line is damped first, so that its end does not wrap round."""
    count, rest = next_fast_len(3 * len(line)), line[: max(len(line) // 32, 1)].mean()
    decay = 6 / count
    padded = np.pad(line - rest, (0, count - len(line)), mode="edge") * np.exp(-decay * np.arange(count))
    spectrum = rfft(padded) * response((2j * math.pi * rfftfreq(count) + decay) / width)
    return rest + irfft(spectrum, count)[: len(line)] * np.exp(decay * np.arange(len(line)))


def _lag(width: float, line: Floats, time: float, form: float) -> Floats:
    return _filtered(line, width, lambda s: 1 / (1 + s * time))


def _ringing(width: float, line: Floats, frequency: float, form: float) -> Floats:
    pitch, damping = 2 * math.pi * frequency, _DAMPING * 3**form
    return _filtered(line, width, lambda s: 1 / (1 + 2 * damping * s / pitch + (s / pitch) ** 2))
