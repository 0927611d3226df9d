"""What is known about one transient. Times are in seconds of the recording, pressures in Pa gauge."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal

from recordings import spans
from recordings.quality.sentences import beyond

Kind = Literal[
    "plain backwash",
    "backwash with hammer",
    "backwash",
    "check-valve slam",
    "valve closure",
    "pump trip",
    "pump start",
    "cavity collapse",
    "unknown",
]


@dataclass(frozen=True, slots=True)  # a day's capture has 80,000 of them
class ChannelMeasures:
    """One channel through one event. A measure that the trace does not support is None."""

    baseline: float  # the mean before the event; the first sample where there is no lead-in
    peak: float
    peak_time: float
    minimum: float
    minimum_time: float
    settled: float  # the level afterwards
    noise: float  # the standard deviation before the event, with pulsation and hum
    max_rate: float  # the steepest rise, in Pa/s
    arrival: float | None = None  # when the first wave reached it, corrected for skew and the sensor's lag
    rise_time: float | None = None  # from 10 % to 90 % of the front that leads to the peak, or to the minimum
    frequency: float | None = None  # of the ringing, in Hz
    damping_ratio: float | None = None
    hidden_peak: float = 0.0  # about how far the true peak may lie above `peak`
    rating: float | None = None
    turning_points: tuple[float, ...] = field(default=(), repr=False)  # the pressures that cycles are counted from
    front_interval: float | None = None  # between one wavefront and the next, in s
    quality: tuple[spans.Kind, ...] = ()  # what is wrong with its readings during the event
    hidden_trough: float = 0.0  # about how far the true minimum may lie below a clipped `minimum`
    min_pressure: float | None = None  # the lowest that is allowed

    @property
    def peak_bound(self) -> str:
        """The words that follow a peak that is only a bound; else empty."""
        return beyond(self.quality, high=True)

    @property
    def minimum_bound(self) -> str:
        return beyond(self.quality, high=False)

    @property
    def swing(self) -> float:
        return self.peak - self.minimum

    @property
    def exceeded(self) -> bool:
        return self.rating is not None and self.peak > self.rating

    @property
    def under_minimum(self) -> bool:
        return self.min_pressure is not None and self.minimum < self.min_pressure


_SHOWN = [each.name for each in fields(ChannelMeasures) if each.name != "turning_points"]
_shown_values = attrgetter(*_SHOWN)


@dataclass(frozen=True)
class TransMembrane:
    """Feed side less permeate side of one housing: positive while filtering, negative in a backwash."""

    baseline: float
    max: float
    min: float
    max_rate: float  # either way, in Pa/s
    basis: str  # the sensors that it comes from
    assumed: bool  # the permeate pressure is the plant file's, not measured


@dataclass(frozen=True)
class Source:
    """Where the first wave began, as fitted to the arrival times."""

    description: str
    elements: tuple[str, ...] = ()  # the valve, pump or housings there; else the pipe
    distance: float | None = None  # along that pipe, in m
    time: float | None = None  # when the wave set out
    misfit: float | None = None  # root mean square of the arrival times, in s


@dataclass(frozen=True)
class Event:
    """One transient. Events are numbered from 1, in order of time."""

    number: int
    start: float
    end: float
    kind: Kind
    reason: str  # the rule that gave the kind
    channels: dict[str, ChannelMeasures]
    lead_in: bool = True  # steady pressure was recorded before it
    source: Source | None = None
    wave_speeds: dict[str, float] = field(default_factory=dict)  # in m/s, by "SENSOR to SENSOR"
    trans_membrane: dict[str, TransMembrane] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    unmeasured: dict[str, tuple[spans.Kind, ...]] = field(
        default_factory=dict
    )  # channels with no good reading, and why
    wave_speed_intervals: dict[str, tuple[float, float]] = field(default_factory=dict)  # for each of `wave_speeds`

    @cached_property
    def peak_channel(self) -> str:
        """Of the channels that the event moved, the one with the highest pressure."""
        largest = max(measures.swing for measures in self.channels.values())
        moved = [name for name, measures in self.channels.items() if measures.swing >= 0.1 * largest]
        return max(moved, key=lambda name: self.channels[name].peak)

    @cached_property
    def peak(self) -> float:
        return self.channels[self.peak_channel].peak

    @property
    def peak_bound(self) -> str:
        """The words that follow the peak if it is only a bound, as when any channel is clipped at its top."""
        clipped = [kind for each in self.channels.values() for kind in each.quality if kind == "clipped-high"]
        return beyond([*clipped, *self.channels[self.peak_channel].quality], high=True)

    @cached_property
    def flags(self) -> tuple[spans.Kind, ...]:
        """What is wrong with the readings of any channel. With any of these, a limit may have been passed unseen."""
        found = {
            kind
            for kinds in (*(m.quality for m in self.channels.values()), *self.unmeasured.values())
            for kind in kinds
        }
        return tuple(kind for kind in spans.KINDS if kind in found)

    @cached_property
    def exceeded(self) -> bool:
        """Whether any channel passed its rating. See `under_minimum` too."""
        return any(measures.exceeded for measures in self.channels.values())

    @cached_property
    def under_minimum(self) -> bool:
        """Whether any channel fell below its `min_pressure`."""
        return any(measures.under_minimum for measures in self.channels.values())

    def summary(self) -> dict[str, Any]:
        """The event as plain values, in SI units."""
        document = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "unmeasured"}
        channels = {
            name: dict(zip(_SHOWN, _shown_values(each), strict=True), quality=list(each.quality))
            for name, each in self.channels.items()
        }
        channels |= {name: dict.fromkeys(_SHOWN) | {"quality": list(kinds)} for name, kinds in self.unmeasured.items()}
        return document | {
            "channels": channels,
            "source": self.source and dict(vars(self.source)),
            "wave_speeds": dict(self.wave_speeds),
            "wave_speed_intervals": {name: list(each) for name, each in self.wave_speed_intervals.items()},
            "trans_membrane": {name: dict(vars(each)) for name, each in self.trans_membrane.items()},
        }
