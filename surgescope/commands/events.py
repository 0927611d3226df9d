"""surgescope events"""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from recordings.messages import counted, decimals_for
from recordings.units import from_si, pressure_number, unit_for
from surgescope.commands.options import Json, PlantOption, RecordingArgument
from surgescope.commands.output import print_json, print_table, progress_bar
from surgescope.commands.reading import Reading, with_reading_flags

if TYPE_CHECKING:
    from analysis.signals.event import Event
    from analysis.signals.survey import Survey
    from recordings.operator_notes import OperatorNote

MOST_LISTED = 200
OF_EACH_SORT = 10  # of notable events, where there are more


@with_reading_flags
def command(
    path: RecordingArgument,
    plant: PlantOption = None,
    event: Annotated[
        int | None, typer.Option("--event", metavar="N", help="Show this event in full; by default the highest.")
    ] = None,
    threshold: Annotated[
        str | None, typer.Option("--threshold", metavar="SWING", help="The least swing to count, such as 50kPa.")
    ] = None,
    all_events: Annotated[bool, typer.Option("--all", help="List every event, even where there are hundreds.")] = False,
    as_json: Json = False,
    *,
    reading: Reading,
) -> None:
    """Find, measure and classify the transients in a recording."""
    from analysis.plant.loading import load_plant
    from analysis.plant.stored import plants_in_force
    from analysis.studies.common.observed import cautions, choose_event
    from recordings.operator_notes import operator_notes
    from surgescope.api.events import find_events, survey_events
    from surgescope.api.recordings import check_quality, open_recording

    loaded = load_plant(plant) if plant else None
    recording = reading.open(path, loaded)
    plants = [] if loaded else plants_in_force(recording)
    stored = next((each for _, each in plants if each), None)
    with progress_bar("Checking the readings") as progress:
        recording = check_quality(open_recording(recording, stored), progress=progress)
    with progress_bar("Finding events") as progress:
        events = find_events(recording, loaded, threshold=threshold, progress=progress)
    notes, warnings = operator_notes(recording), cautions(loaded or stored, recording)
    chosen, survey = choose_event(events, event), survey_events(events)
    if as_json:
        listed = (each.summary() for each in events if event is None or each is chosen)
        used = "given" if loaded else "stored" if stored else None
        about = {
            "quality": recording.quality.plain(),
            "warnings": warnings,
            "operator_notes": [n._asdict() for n in notes],
        }
        print_json({"origin": recording.origin, "plant": used, "events": listed, **survey.summary(), **about})
        return
    first, last = recording.span
    count = f"{len(events) or 'No'} event{'' if len(events) == 1 else 's'}"
    print(f"{count} in {last - first:.6g} s of {recording.origin} data. Pressures are in {unit_for('pressure')} gauge.")
    if stored:
        print("The plant is the one stored with the recording; --plant gives another.")
    for since, _ in plants[1:]:
        print(f"It was changed at {since:.3f} s. Each event is judged by the plant that was in force.")
    for warning in warnings:
        print(f"Warning: {warning}")
    if len(events) > MOST_LISTED and not all_events:
        events = _print_kinds(events, survey, chosen)
    if events or notes:
        print()
        print_events(events, notes)
    if chosen:
        _print_details(chosen)
        _print_survey(survey, chosen.peak_channel, None if all_events else MOST_LISTED // 10)


def _print_kinds(events: list["Event"], survey: "Survey", chosen: "Event | None") -> list["Event"]:
    """Sum up events that are too many to read, and give those that are worth a line each."""
    by_peak = sorted(events, key=lambda event: -event.peak)
    over, doubted = [each for each in by_peak if each.exceeded], [each for each in by_peak if each.flags]
    under = sorted((each for each in events if each.under_minimum), key=_room_below)
    kinds: dict[str, list[Event]] = {}
    for event in by_peak:
        kinds.setdefault(event.kind, []).append(event)
    counts = [Counter(str(each.kind) for each in sort) for sort in (over, under, doubted)]
    rows = [
        (kind, f"{len(each):,}", pressure_number(each[0].peak) + each[0].peak_bound, *(n[kind] for n in counts))
        for kind, each in kinds.items()
    ]
    print()
    print_table(("kind", "events", "highest peak", "over rating", "under minimum", "in doubt"), rows)
    outliers = [events[each.event - 1] for each in survey.outliers]
    sorts = (by_peak, over, under, doubted, outliers, events[:1], events[-1:], *(each[:3] for each in kinds.values()))
    numbers = {each.number for sort in sorts for each in sort[:OF_EACH_SORT]}
    notable = [each for each in events if each.number in numbers or each is chosen]
    print(
        f"\nThese {len(notable)} are the first, the last, the most unusual, the highest of each kind, and the worst "
        "of those past a limit or in doubt.\n--all lists every event, and --event N shows one in full."
    )
    return notable


def _room_below(event: "Event") -> float:
    return min(each.minimum - each.min_pressure for each in event.channels.values() if each.min_pressure is not None)


def _remark(event: "Event") -> str:
    from recordings.quality.sentences import LABELS

    flags = ", ".join(LABELS[kind] for kind in event.flags)
    remarks = ["OVER RATING"] * event.exceeded + ["UNDER MINIMUM"] * event.under_minimum
    remarks += [f"IN DOUBT: {flags}"] * bool(flags)
    return "; ".join(remarks) or ("see warnings" if event.warnings else "")


def print_events(events: Sequence["Event"], notes: Sequence["OperatorNote"] = ()) -> None:
    """One line for each event and each of the operator's notes, in order of time."""
    rows: list[tuple[str, ...]] = [
        (
            str(event.number),
            f"{event.start:.{decimals_for(event.end - event.start)}f}",
            _number(event.end - event.start, 1, 3),
            event.kind,
            pressure_number(event.peak) + event.peak_bound,
            event.peak_channel,
            event.source.description if event.source else "-",
            _remark(event),
        )
        for event in events
    ]
    rows += [("-", f"{note.time:.3f}", "", "(operator)", "", "", "", " ".join(note.text.split())) for note in notes]
    rows.sort(key=lambda row: float(row[1]))
    print_table(("event", "start s", "lasts s", "kind", "peak", "at", "began at", "note"), rows)


def _number(value: float | None, scale: float, digits: int = 1, *, significant: bool = True) -> str:
    return (
        "-" if value is None else f"{value * scale:.{decimals_for(value * scale, digits) if significant else digits}f}"
    )


def _print_details(event: "Event") -> None:
    print(f"\nEvent {event.number}, {event.kind}: {event.reason}.\n")
    rows = [
        (
            name,
            pressure_number(each.baseline),
            pressure_number(each.peak) + each.peak_bound,
            pressure_number(each.minimum) + each.minimum_bound,
            pressure_number(each.rating),
            _number(None if each.arrival is None else each.arrival - event.start, 1e3, significant=False),
            _number(each.rise_time, 1e3),
            _number(each.frequency, 1, decimals_for((each.frequency or 1) / 10, 2)),
            _number(each.damping_ratio, 1, 3, significant=False),
            _number(each.front_interval, 1e3),
        )
        for name, each in event.channels.items()
    ]
    timings = ("arrival ms", "rise ms", "ring Hz", "damping", "fronts ms")
    print_table(("channel", "baseline", "peak", "minimum", "rating", *timings), rows)
    for name, each in event.channels.items():
        if each.under_minimum:
            least = f"{pressure_number(each.min_pressure)} {unit_for('pressure')}"
            print(f"{name} fell below its minimum pressure of {least}.")
    for pair, speed in event.wave_speeds.items():
        low, high = event.wave_speed_intervals[pair]
        print(f"Wave speed from {pair}: {speed:.0f} m/s (between {low:.0f} and {high:.0f})")
    for name, tmp in event.trans_membrane.items():
        extremes = f"{pressure_number(tmp.min)} to {pressure_number(tmp.max)} {unit_for('pressure')}"
        print(f"Trans-membrane pressure of {name}: {extremes} ({tmp.basis})")
    for warning in event.warnings:
        print(f"Warning: {warning}")


def _print_survey(survey: "Survey", channel: str, most_outliers: int | None) -> None:
    if survey.compared:
        found = "" if survey.trends or survey.outliers else " no trend and no outlier."
        print(f"\nAmong {survey.compared} like events:{found}")
    outliers = survey.outliers[:most_outliers]
    for sentence in [each.sentence for each in survey.trends] + [each.sentence for each in outliers]:
        print(f"  {sentence}")
    if more := len(survey.outliers) - len(outliers):
        print(f"  {more:,} more stand out less; --all lists them.")
    if cycles := survey.rainflow.get(channel):
        print(f"\nRainflow cycles at {channel}, in all the events:\n")
        unit = unit_for("pressure")
        rows = [
            (f"{from_si(each.low, unit):.4g} to {from_si(each.high, unit):.4g}", f"{each.count:g}") for each in cycles
        ]
        print_table((f"range {unit}", "cycles"), rows)
    if left_out := survey.uncounted.get(channel):
        print(f"\nNo cycles are counted at {channel} in {counted(left_out, 'event')}, as its readings are flagged.")
