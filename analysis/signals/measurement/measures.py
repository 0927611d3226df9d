"""The measures of one channel through one event."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.signals.event import ChannelMeasures
from analysis.signals.measurement.fronts import Arrival, Leg, Onset, find_onset, legs, steepest_rise, turning_points
from analysis.signals.measurement.hidden_peaks import Hidden, hidden_peaks
from analysis.signals.measurement.median import median
from analysis.signals.measurement.ringing import fit_ringing, front_interval
from recordings.recording import Channel, Floats

MAX_LEGS = 60
FIRST_STIR, MAIN_FRONT = 0.01, 0.05  # of the largest departure: the heights at which arrivals are timed
_STEADY_SHARES = np.array([0.1, 0.5, 0.9])


class Timing(NamedTuple):
    """The pressure is steady from `lead_start` to `lead_end` and disturbed from about `start` to `end`."""

    lead_start: float
    lead_end: float
    start: float
    end: float
    step: float  # between rows


@dataclass(frozen=True)
class Trace:
    """A channel's samples through an event, with what was read from them."""

    times: Floats
    values: Floats
    measures: ChannelMeasures
    onset: Onset | None  # in row time, as the sensor reported it
    arrival: Arrival | None  # the same, as it was in the pipe
    front: Arrival | None  # of the first wave's main front, above any faint forerunner
    legs: list[Leg]
    hidden: list[Hidden]
    lead: tuple[Floats, Floats]  # the times and values of the steady pressure before
    clipped_from: float = np.inf  # the time of its first clipped reading


def _main_leg(moves: list[Leg], baseline: float, peak: float, minimum: float) -> Leg | None:
    """The first rise that comes near the peak; in an event that mostly falls, the first fall near the minimum."""
    near = 0.1 * (peak - minimum)
    if peak - baseline >= 0.5 * (baseline - minimum):
        return next((leg for leg in moves if leg.sign > 0 and leg.high >= peak - near), None)
    return next((leg for leg in moves if leg.sign < 0 and leg.low <= minimum + near), None)


def _steady(lead: Floats) -> tuple[float, float]:
    """The mean and the standard deviation, without the values that lie far outside the middle 80 %.

    A median would lean to one side of lopsided pulsation. The taper keeps an unfinished cycle out of the mean.
    """
    low, middle, high = np.interp(_STEADY_SHARES * (len(lead) - 1), np.arange(len(lead)), np.sort(lead))
    usual = np.abs(lead - (low + high) / 2) <= 2 * (high - low)
    kept, weights = lead[usual], _taper(len(lead))[usual]
    scatter = kept - kept.sum() / len(kept)
    return float(middle + (kept - middle).dot(weights) / weights.sum()), math.sqrt(scatter.dot(scatter) / len(kept))


@lru_cache(maxsize=1)
def _taper(count: int) -> Floats:
    return np.hanning(count + 2)[1:-1]


def measure(
    times: Floats,
    line: Floats,
    timing: Timing,
    channel: Channel,
    *,
    response_time: float,
    limits: tuple[float | None, float | None],
) -> Trace | None:
    """None for a channel with no readings during the event. `limits` are its rating and its minimum pressure."""
    if not (known := np.isfinite(line)).all():
        times, line = times[known], line[known]
    first, stop = times.searchsorted([timing.lead_end, timing.end], side="right").tolist()
    steady = slice(times.searchsorted(timing.lead_start), first)
    lead_times, lead = times[steady], line[steady]
    if first == stop:
        return None
    afterwards = line[stop:] if stop < len(line) else line[-max(1, (stop - first) // 20) :]
    first = max(first - 1, 0) if len(lead) else first
    times, line = times[first:stop], line[first:stop]
    baseline, noise = _steady(lead) if len(lead) >= 3 else (float(line[0]), 0.0)
    highest, lowest = int(line.argmax()), int(line.argmin())
    peak, minimum = float(line[highest]), float(line[lowest])

    onset, front = (find_onset(times, line - baseline, noise, timing.start, at) for at in (FIRST_STIR, MAIN_FRONT))
    points = turning_points(line, max(7 * noise, 0.05 * (peak - minimum)))
    moves = legs(times, line, points[: MAX_LEGS + 1])
    main = _main_leg(moves, baseline, peak, minimum)
    after_front = int(np.searchsorted(times, main.end)) if main else len(times)
    ringing = fit_ringing(times[after_front:], line[after_front:], noise) if len(points) > 3 else None
    hidden = hidden_peaks(times, line, baseline=baseline, noise=noise, response_time=response_time)
    arrival, front_arrival = (
        _arrival(each, channel.skew, response_time, timing.step) if each else None for each in (onset, front)
    )
    measures = ChannelMeasures(
        baseline=baseline,
        peak=peak,
        peak_time=float(times[highest]) + channel.skew,
        minimum=minimum,
        minimum_time=float(times[lowest]) + channel.skew,
        settled=median(afterwards),
        noise=noise,
        max_rate=steepest_rise(times, line, max(timing.step, main.duration / 4 if main else 0)),
        arrival=arrival.time if arrival else None,
        rise_time=main.duration if main else None,
        frequency=ringing.frequency if ringing else None,
        damping_ratio=ringing.damping_ratio if ringing else None,
        front_interval=front_interval(times, line, noise) if len(points) > 3 else None,
        hidden_peak=sum(cause.amount for cause in hidden) + 0.0,
        rating=limits[0],
        min_pressure=limits[1],
        turning_points=tuple(line[points].tolist()),
    )
    return Trace(times, line, measures, onset, arrival, front_arrival, moves, hidden, (lead_times, lead))


def _arrival(onset: Onset, skew: float, response_time: float, step: float) -> Arrival:
    """A lag delays a slow front by its time constant, but not the foot of an abrupt one."""
    delay = response_time * onset.climb / (response_time + onset.climb) if response_time else 0.0
    return Arrival(onset.time + skew - delay, max(onset.error, 0.3 * step))
