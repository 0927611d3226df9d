"""Comparing a plant's simulation with a recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.plant.loading import load_plant
from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.solver.results import Simulation
from analysis.studies import compare as study
from analysis.studies.compare import Comparison
from recordings.files import check_output, spare_inputs
from recordings.progress import Progress, silent
from recordings.recording import Recording
from recordings.units import to_si
from surgescope.api.events import choose_event, find_events
from surgescope.api.recordings import open_recording
from surgescope.api.simulate import simulate


def compare(
    plant: str | Path | Plant,
    recording: str | Path | Recording,
    *,
    event: int | None = None,
    all_events: bool = False,
    shift: str | float | None = None,
    report: str | Path | None = None,
    force: bool = False,
    simulation: Simulation | None = None,
    events: Sequence[Event] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Simulate the plant, align it with an event of the recording and score each sensor, in Pa.

    - `event`: its number from `find_events`; by default the one with the highest peak.
    - `all_events`: score the other events too, in `Comparison.others`.
    - `shift`: such as "12.5 s", instead of aligning. Time in the recording = time in the simulation + shift.
    - `report`: an HTML file to write; `force` lets it overwrite.
    - `simulation` and `events`: results that are already at hand, to save computing them again.
    """
    seconds = None if shift is None else to_si(shift, "time", "--shift")
    if report is not None:
        check_output(Path(report), force=force)
    plant = load_plant(plant)
    recording = open_recording(recording, plant)
    spare_inputs(report, plant.source, recording.name)
    study.shared_sensors(plant, recording)  # refuse before the long work
    if events is None:
        events = find_events(recording, plant, progress=lambda share: progress(0.6 * share))
    chosen = choose_event(events, event)
    if simulation is None:
        simulation = simulate(plant, progress=lambda share: progress(0.6 + 0.2 * share))
    if seconds is not None and event is None:
        run = recording.between(seconds - 0.05 * plant.run.duration, seconds + 1.05 * plant.run.duration)
        chosen = choose_event([each for each in events if each.end > seconds and each.start < run.span[1]], None)
        observed = replace(study.observe(plant, run if run.samples > 2 else recording), event=chosen)
    else:
        observed = study.observe(plant, recording, chosen, events)
    result = study.compare(plant, simulation, observed, shift=seconds)
    others = []
    for other in events if all_events else ():
        if other is not chosen:
            scored = study.compare(plant, simulation, study.observe(plant, recording, other, events))
            others.append(replace(scored, overlays={}))
        progress(0.8 + 0.2 * other.number / events[-1].number)
    result = replace(result, others=tuple(others))
    if report is not None:
        from analysis.report.comparison import write_comparison

        write_comparison(Path(report), plant, recording, simulation, result, events, force=force)
    return result
