"""Finding, measuring and classifying the events of a recording."""

from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np

from analysis.plant.elements.base import Mover
from analysis.plant.model import Plant
from analysis.signals.classify import classify
from analysis.signals.detection.bursts import Burst
from analysis.signals.detection.detector import cell_width, detect
from analysis.signals.event import Event, Kind, Source
from analysis.signals.excerpt import Excerpt, read_excerpt
from analysis.signals.location.source import Locator
from analysis.signals.location.travel_times import Network
from analysis.signals.location.volume_balance import Balancer, Inflows
from analysis.signals.location.wave_speeds import Speed, wave_speeds
from analysis.signals.measurement.flagged import in_doubt, quality_warnings, with_quality
from analysis.signals.measurement.measures import Timing, Trace, measure
from analysis.signals.measurement.separation import find_separation, separation_warning
from analysis.signals.measurement.trans_membrane import trans_membrane
from analysis.signals.spikes import spike_width
from recordings.messages import Message, from_to
from recordings.pressures import in_pascals
from recordings.progress import Progress, silent
from recordings.quality.examining import examined
from recordings.quality.masking import meaningful
from recordings.recording import Recording
from recordings.spans import MEANINGLESS
from recordings.units import ATMOSPHERE, Amount

LEAD_CELLS = 40  # of steady pressure for the baseline
AFTER_CELLS = 10  # for the level that it settles at
GUARD_CELLS = 6  # before a burst, in which its first wave may already have begun
FAINT, CLEAR = 0.1, 20.0  # a faint channel swings less than this share of the largest, and this many times its noise
WATER_VAPOUR = 2340.0  # Pa absolute at 20 °C, for a recording with no plant
_CAUSED_BY: dict[Kind, Mover] = {"pump trip": "pump", "pump start": "pump", "valve closure": "valve"}


def find_events(
    recording: Recording,
    plant: Plant | None = None,
    *,
    threshold: float | None = None,
    since: float = -np.inf,
    until: float = np.inf,
    progress: Progress = silent,
) -> list[Event]:
    """Every transient in the pressure channels, in order of time. `threshold` is a swing in Pa, else automatic.

    Only those that reach into the times from `since` to `until` are measured.
    """
    scanner = _Scanner(meaningful(in_pascals(examined(recording))), plant)
    bursts = detect(
        scanner.recording, memory=scanner.memory, threshold=threshold, progress=lambda share: progress(0.8 * share)
    )
    events: list[Event] = []
    for index, burst in enumerate(bursts):
        earliest = bursts[index - 1].end if index else -np.inf
        latest = bursts[index + 1].start if index + 1 < len(bursts) else np.inf
        wanted = burst.end >= since and burst.start < until
        if wanted and (event := scanner.describe(len(events) + 1, burst, earliest, latest)):
            events.append(event)
        progress(0.8 + 0.2 * (index + 1) / len(bursts))
    return events


def _leaves_its_noise(trace: Trace) -> bool:
    measures = trace.measures
    return max(measures.peak - measures.baseline, measures.baseline - measures.minimum) > 3 * measures.noise


class _Scanner:
    """What all the events of one recording share."""

    def __init__(self, recording: Recording, plant: Plant | None) -> None:
        self.recording, self.plant = recording, plant
        self.step, self.cell = 1 / recording.rate, cell_width(recording)
        self.sensors = {each.id: each for each in plant.sensors if each.id in recording.names} if plant else {}
        self.limits = plant.sensor_limits() if plant else {}
        self.skews = {channel.name: channel.skew for channel in recording.channels}
        self.memory, self.locator, self.balancer = 0.0, None, None
        self.vapour_pressure = WATER_VAPOUR - ATMOSPHERE
        self.movers: dict[str, Mover] = {}
        if plant:
            network = Network(plant, recording.names)
            self.memory = 2 * network.longest_travel
            self.locator = Locator(plant, network) if len(network.sensors) > 1 and network.reaches else None
            self.balancer = Balancer(plant, network, self.skews) if self.locator and plant.membranes else None
            self.vapour_pressure = plant.fluid.properties.vapour_pressure - plant.run.atmosphere
            self.movers = {link.id: link.mover for link in plant.links if link.mover}

    def _timing(self, burst: Burst, earliest: float) -> Timing:
        """The lead-in lies after the event before it and, where that leaves any rows, after the last gap."""
        cell = max(self.cell, (burst.end - burst.start) / 200)
        gap_ends = [gap.end for gap in self.recording.gaps if gap.end <= burst.start - 3 * self.step]
        earliest = max(earliest, self.recording.span[0], *gap_ends)
        lead_end = burst.start - min(GUARD_CELLS * cell, (burst.start - earliest) / 3)
        return Timing(
            max(earliest, lead_end - LEAD_CELLS * cell), lead_end, burst.start, burst.end + self.cell, self.step
        )

    def describe(self, number: int, burst: Burst, earliest: float, latest: float) -> Event | None:
        timing = self._timing(burst, earliest)
        end = min(timing.end + AFTER_CELLS * self.cell, max(timing.end, latest - self.cell))
        excerpt = read_excerpt(self.recording, timing.lead_start, end)
        lead_in = bool(np.count_nonzero(excerpt.times <= timing.lead_end) >= 3)
        quality = self.recording.quality.between(timing.lead_end, timing.end)
        traces = with_quality(dict(self._traces(excerpt, timing)), quality, self.recording.rate, self.vapour_pressure)
        whole = {name: trace for name, trace in traces.items() if not quality.only(name, MEANINGLESS)}
        moved = [trace for trace in traces.values() if trace.measures.swing > 4 * trace.measures.noise]
        if any(timing.start <= spike.time <= timing.end for spike in excerpt.spikes):  # that alone may have set it off
            moved = [trace for trace in moved if _leaves_its_noise(trace)]
        if not moved or self._only_spikes(max(moved, key=lambda trace: trace.measures.swing)):
            return None
        inflows = self.balancer.inflows(whole, self.step) if self.balancer and lead_in and whole else Inflows()
        source, speeds = self._source(traces, inflows) if lead_in else (None, {})
        cavities = {name: find_separation(trace, self.vapour_pressure, self.step) for name, trace in traces.items()}
        separations = {name: each for name, each in cavities.items() if each}
        kind, reason = classify(
            {name: trace for name, trace in traces.items() if not self._on_permeate_side(name)} or traces,
            step=self.step,
            travel=self.memory / 2,
            separations=separations,
            at_source={self.movers[name] for name in (source.elements if source else ()) if name in self.movers},
            in_plant=set(self.movers.values()) if self.plant else get_args(Mover),
            inflow=bool(inflows.groups),
        )
        kind, reason = in_doubt(kind, reason, quality)
        source = self._narrowed(source, kind)
        sources = source.elements if source else ()
        start = min([trace.onset.time for trace in traces.values() if trace.onset], default=burst.start)
        return Event(
            number=number,
            start=start,
            end=max(start, min(timing.end, float(excerpt.times[-1]))),
            kind=kind,
            reason=reason,
            channels={name: trace.measures for name, trace in traces.items()},
            lead_in=lead_in,
            source=source,
            wave_speeds={pair: speed.value for pair, speed in speeds.items()},
            wave_speed_intervals={pair: (speed.low, speed.high) for pair, speed in speeds.items()},
            trans_membrane=trans_membrane(self.plant, whole, self.skews, self.step, sources) if self.plant else {},
            warnings=(
                *quality_warnings(traces, quality, self.vapour_pressure),
                *self._warnings(traces, excerpt, timing, lead_in),
                *(separation_warning(name, each, self.vapour_pressure) for name, each in separations.items()),
            ),
            unmeasured={span.channel: quality.kinds(span.channel) for span in quality if span.channel not in traces},
        )

    def _narrowed(self, source: Source | None, kind: Kind) -> Source | None:
        """Of elements that the arrival times cannot tell apart, those that can cause this kind of event."""
        if source is None or kind not in _CAUSED_BY:
            return source
        able = tuple(name for name in source.elements if self.movers.get(name) == _CAUSED_BY[kind])
        return replace(source, description=" or ".join(able), elements=able) if able else source

    def _only_spikes(self, trace: Trace) -> bool:
        """Spikes that come close together hide one another from detection, but leave the rest of the trace at rest."""
        measures, width = trace.measures, spike_width(self.recording.rate)
        off = np.abs(trace.values - measures.baseline) > max(4 * measures.noise, 0.05 * measures.swing)
        runs = np.diff(np.flatnonzero(np.diff(off, prepend=False, append=False)))[::2]
        brief = runs.sum() <= 3 * width and runs.max(initial=0) <= width
        return bool(brief and measures.noise > 0 and measures.swing > 20 * measures.noise)

    def _on_permeate_side(self, name: str) -> bool:
        return name in self.sensors and str(self.sensors[name].at).endswith(".permeate")

    def _traces(self, excerpt: Excerpt, timing: Timing) -> Iterator[tuple[str, Trace]]:
        for channel, line in zip(self.recording.channels, excerpt.values, strict=True):
            sensor = self.sensors.get(channel.name)
            lag, limits = sensor.response_time if sensor else 0.0, self.limits.get(channel.name, (None, None))
            if trace := measure(excerpt.times, line, timing, channel, response_time=lag, limits=limits):
                yield channel.name, trace

    def _source(self, traces: dict[str, Trace], inflows: Inflows) -> tuple[Source | None, dict[str, Speed]]:
        """A faint channel leaves its noise long after the wave has come, so its arrival is not used."""
        least = FAINT * max(trace.measures.swing for trace in traces.values())
        traces = {
            name: trace
            for name, trace in traces.items()
            if trace.measures.swing >= min(least, CLEAR * trace.measures.noise)
        }
        arrivals = {name: trace.arrival for name, trace in traces.items() if trace.arrival}
        fronts = {name: trace.front for name, trace in traces.items() if trace.front}
        source, stretches = self.locator.locate(arrivals, fronts, inflows) if self.locator else (None, [])
        if source is None and len(arrivals) > 1:
            first = min(arrivals, key=lambda name: arrivals[name].time)
            source = Source(f"nearest to {first}")
        return source, wave_speeds(stretches, traces)

    def _warnings(self, traces: dict[str, Trace], excerpt: Excerpt, timing: Timing, lead_in: bool) -> Iterator[str]:
        if not lead_in:
            yield "There is no steady pressure before the event; each baseline is the first sample."
        for gap in self.recording.gaps:
            if gap.end > timing.lead_end and gap.start <= timing.end:
                yield f"Samples are missing {from_to(gap.start, gap.end)}; the true peak may lie there."
        during = (excerpt.times > timing.lead_end) & (excerpt.times <= timing.end)
        for name, line in zip(self.recording.names, excerpt.values, strict=True):
            if name in traces and not traces[name].measures.quality and np.isnan(line[during]).mean() > 0.01:
                yield f"{name}: some readings are missing; the true peak may be among them."
        for name, trace in traces.items():
            for amount, cause in trace.hidden:
                yield Message("{}: {}; the true peak may be about {} higher.", name, cause, Amount(amount, "pressure"))
        for channel, time, value in excerpt.spikes:
            name = self.recording.names[channel]
            _, least = self.limits.get(name, (None, None))
            too_low = least is not None and value < least
            if (
                name in traces
                and timing.lead_end < time <= timing.end
                and (too_low or value > traces[name].measures.peak)
            ):
                spike = Amount(value, "pressure", 4)
                yield Message("{}: a lone spike to {} at {:.4f} s was left out as electrical noise.", name, spike, time)
