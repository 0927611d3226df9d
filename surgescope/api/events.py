"""Finding the transients in a recording."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.plant.loading import load_plant
from analysis.plant.model import Plant
from analysis.plant.stored import plants_in_force
from analysis.signals.event import Event
from analysis.signals.survey import Survey
from analysis.studies.common.index.events import events_of, survey_of
from recordings.errors import SurgescopeError
from recordings.messages import Option
from recordings.progress import Progress, part_of, silent
from recordings.recording import Recording
from recordings.units import to_si
from surgescope.api.recordings import check_quality, open_recording

_CHECKING = 0.2  # of the progress


def find_events(
    recording: str | Path | Recording,
    plant: str | Path | Plant | None = None,
    *,
    threshold: str | float | None = None,
    progress: Progress = silent,
) -> list[Event]:
    """Find, measure and classify the transients of a recording of any length, in order of time.

    A `plant` adds the place where each began, wave speeds, trans-membrane pressure and limits. Without one, a
    capture brings the plant that was in force at each event. Thresholds set themselves; `threshold`, such as "50 kPa",
    is the least swing to count instead. Results are in Pa gauge and seconds. Readings that `check_quality` flags make
    no event, and a clipped peak is only a bound: see each channel's `quality` and the event's `warnings`.
    """
    swing = None if threshold is None else to_si(threshold, "pressure", Option("threshold"))
    if swing is not None and not swing > 0:
        raise SurgescopeError(
            "The least swing must be above zero. Write, for example, {}.", Option("threshold", "50 kPa")
        )
    loaded = None if plant is None else load_plant(plant)
    recording = open_recording(recording, loaded)
    plants = [(-math.inf, loaded)] if loaded else plants_in_force(recording)
    recording = open_recording(recording, plants[0][1])
    recording = check_quality(recording, progress=part_of(progress, 0.0, _CHECKING))
    events: list[Event] = []
    scanning, ends = part_of(progress, _CHECKING), [since - 0.5 / recording.rate for since, _ in plants[1:]]
    for done, ((since, in_force), until) in enumerate(zip(plants, [*ends, math.inf], strict=True)):
        part = recording.between(max(since, recording.span[0]), min(until, recording.span[1])) if ends else recording
        stage = part_of(scanning, done / len(plants), (done + 1) / len(plants))
        found = events_of(part, in_force, swing, stage)
        events += [replace(event, number=len(events) + event.number) for event in found] if events else found
    return events


def survey_events(events: Sequence[Event]) -> Survey:
    """Trends, outliers against the typical backwash, and rainflow counts of the events from `find_events`."""
    return survey_of(events)
