"""What the spans of quality mean for the measures of an event."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from analysis.signals.event import Kind
from analysis.signals.measurement.hidden_peaks import behind_rail
from analysis.signals.measurement.measures import Trace
from recordings.messages import Message
from recordings.quality.masking import flagged
from recordings.quality.sentences import in_brief, sentences
from recordings.spans import CLIPPED, MEANINGLESS, Quality
from recordings.units import ATMOSPHERE, Amount


def with_quality(
    traces: Mapping[str, Trace], quality: Quality, rate: float, vapour_pressure: float
) -> dict[str, Trace]:
    """The traces with their flags, and with about what clipping hides. A flagged one gives no cycles to count."""
    result = dict(traces)
    steepest = max((trace.measures.max_rate for trace in traces.values()), default=0.0)
    largest = max((trace.measures.swing for trace in traces.values()), default=0.0)
    for name, trace in traces.items():
        if not (kinds := quality.kinds(name)):
            continue
        times, line, measures = trace.times, trace.values, replace(trace.measures, quality=kinds, turning_points=())
        high, low = (flagged(times, quality.only(name, [kind]), rate) for kind in CLIPPED)
        if high.any():
            hidden = behind_rail(times, line, high, rate=steepest, swing=max(largest, measures.peak + ATMOSPHERE))
            measures, trace = replace(measures, hidden_peak=hidden), replace(trace, hidden=[])
        if low.any():
            room = max(measures.minimum - vapour_pressure, 0.0)
            measures = replace(
                measures, hidden_trough=min(behind_rail(times, -line, low, rate=steepest, swing=np.inf), room)
            )
        if set(kinds) & set(MEANINGLESS):  # the first wave may have come unseen
            measures, trace = replace(measures, arrival=None), replace(trace, arrival=None, front=None)
        result[name] = replace(trace, measures=measures, clipped_from=float(times[high | low].min(initial=np.inf)))
    return result


def in_doubt(kind: Kind, reason: str, quality: Quality) -> tuple[Kind, str]:
    """A backwash is not called plain where clipping could hide its hammer, and each reason names what it lacked."""
    if not quality:
        return kind, reason
    if kind == "plain backwash" and quality.only(kinds=CLIPPED):
        seen = reason.partition(", with no second")[0]
        return "backwash", f"{seen}; hammer or column separation cannot be ruled out ({in_brief(quality)})"
    return kind, f"{reason}, as far as the readings show ({in_brief(quality)})"


def quality_warnings(traces: Mapping[str, Trace], quality: Quality, vapour_pressure: float) -> Iterator[str]:
    for name, trace in traces.items():
        each = trace.measures
        if "clipped-high" in each.quality:
            peak, more = Amount(each.peak, "pressure"), Amount(each.hidden_peak, "pressure")
            rated = " Whether it kept within its rating is not known." if each.rating and not each.exceeded else ""
            yield Message(
                "{}: the signal is clipped, so the peak is {} or higher, perhaps by about {} or more.{}",
                name,
                peak,
                more,
                rated,
            )
        if "clipped-low" in each.quality:
            lowest, more = Amount(each.minimum, "pressure"), Amount(each.hidden_trough, "pressure")
            separated = each.minimum - each.hidden_trough < vapour_pressure + 1
            unknown = each.min_pressure is not None and not each.under_minimum
            guess = "as far as the vapour pressure" if separated else Message("by about {} or more", more)
            yield Message(
                "{}: the signal is clipped, so the minimum is {} or lower, perhaps {}. "
                "Column separation cannot be ruled out.{}",
                name,
                lowest,
                guess,
                " Whether it kept above its minimum pressure is not known." * unknown,
            )
    yield from sentences(quality.only(kinds=MEANINGLESS))
