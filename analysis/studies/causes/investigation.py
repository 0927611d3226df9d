"""An investigation from beginning to end: against what, which event, what has changed, since when, and what it did."""

from dataclasses import replace

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.signals.event import Source as Origin
from analysis.signals.survey import Survey, survey
from analysis.solver.simulate import simulate
from analysis.studies.causes import baselines
from analysis.studies.causes.baselines import Calibrate
from analysis.studies.causes.candidates.catalogue import BROKEN
from analysis.studies.causes.candidates.other_housings import other_turn
from analysis.studies.causes.chronology import Chronology
from analysis.studies.causes.finding import Finding
from analysis.studies.causes.guesses import against_the_guesses
from analysis.studies.causes.history import history_of, unvouched
from analysis.studies.causes.judging import judge, weigh
from analysis.studies.causes.loads import estimate_loads
from analysis.studies.causes.provenance import hash_inputs
from analysis.studies.causes.result import Contrast, Investigation, worst_event
from analysis.studies.causes.sources import Source
from analysis.studies.causes.story import Story, prevention, tell
from analysis.studies.causes.unseen import smallest_cracks, unseen
from analysis.studies.causes.verdict import Verdict
from analysis.studies.common.comparison import compare
from analysis.studies.common.evidence import Evidence
from analysis.studies.common.loads import run_for_loads, screen_backwashes
from analysis.studies.common.observed import choose_event
from analysis.studies.common.phrases import listed
from analysis.studies.common.virtual import VirtualSensor, channel_probes, virtual_sensors
from recordings.progress import Progress, part_of, silent


def investigate(
    source: Source,
    calibrate: Calibrate,
    baseline: Source | None = None,
    *,
    number: int | None = None,
    progress: Progress = silent,
) -> Investigation:
    """Judge the event with this number. By default it is the worst of those that have changed, or else of all."""
    plant, overview = source.plant, survey(source.events)
    event = worst_event(source.events, overview) if number is None else choose_event(source.events, number)
    evidence = source.subject(event)
    healthy = baseline.recording if baseline else None
    inputs = hash_inputs(plant, source.recording, part_of(progress, 0.0, 0.03), healthy)
    fitting = part_of(progress, 0.03, 0.6)
    earlier = [each for each in source.comparable[:-1] if number is None or each.number < number]
    alone = baselines.from_plant(plant, evidence, source.metered)
    if baseline:
        standard = baselines.from_baseline(baseline, source.metered & baseline.metered, calibrate, fitting)
    else:
        standard = (
            baselines.from_first_events(alone.situations, source, earlier, calibrate, fitting) if earlier else alone
        )

    chronology = Chronology(standard.situations, source)
    standard.situations.report_to(part_of(progress, 0.6 if standard is not alone else 0.03, 0.9))
    if len(source.events) > 1:
        chronology.examine(part_of(progress, 0.6, 0.65))
    if number is None and event and len(source.events) > 1:
        event = _most_telling(chronology, overview, event)
        evidence = source.subject(event)
    finding = weigh(standard.situations, evidence)
    if number is None and (parted := _parted_in_another_turn(chronology, finding)):
        event, evidence, finding = parted
    story = tell(chronology, finding, event) if event and len(source.events) > 1 else Story()
    history = history_of(standard, chronology, event)
    if standard.basis == "earlier events" and finding.outcome in ("healthy", "slight"):  # they may all be as sick
        story = replace(story, sentences=("This event is like the first of the recording.", *story.sentences))
        standard = replace(alone, fitted=standard.fitted)
        finding = weigh(standard.situations, evidence)
    verdict = judge(standard, finding, evidence)
    if standard.basis == "plant file":
        verdict = against_the_guesses(standard, verdict, source, evidence, calibrate, part_of(progress, 0.6, 0.95))
    verdict = replace(verdict, actions=(*verdict.actions, *prevention(story, finding.causes)))
    if standard.basis in ("calibrated plant", "plant file") and verdict.outcome != "healthy":
        history = unvouched(history)

    scorer, observed = finding.ranking.scorer, evidence.observed
    cracks, turn = smallest_cracks(scorer), other_turn(plant, scorer.reference.library.plant)
    given = simulate(plant)
    loaded = run_for_loads(verdict.plant) if plant.membranes else given
    result = Investigation(
        plant=plant,
        event=event and _in_turn(event, turn),
        events=source.events,
        survey=overview,
        verdict=verdict,
        as_designed=compare(plant, given, observed),
        virtual=_virtual(plant, finding, verdict),
        loads=estimate_loads(verdict.plant, loaded, verdict.comparison, _distrusted(verdict)),
        screenings=tuple(screen_backwashes(verdict.plant, loaded)),
        history=history,
        inputs=inputs,
        backwashed_instead=turn,
        clipped=observed.clipped,
        basis=standard.basis,
        baseline_events=standard.events,
        unseen=tuple(unseen(scorer, cracks, is_changed=finding.outcome not in ("healthy", "slight"))),
        smallest_cracks=cracks,
        story=story,
        contrasts=_contrasts(finding, verdict),
        baseline_origin=None if healthy is None else healthy.origin,
        is_usual_turn=not turn or standard.situations.is_usual(scorer.reference.situation),
    )
    progress(1.0)
    return result


def _most_telling(chronology: Chronology, overview: Survey, worst: Event) -> Event:
    """A broken element softens the events after it, so the hardest event of all may show nothing wrong."""
    lasting = chronology.like_the_last()
    for look in () if lasting else chronology.latest:
        if look.quickly().outcome not in ("healthy", "slight"):
            return look.event
    changed = lasting or [each.event for each in chronology.looks if each.is_changed]
    if not changed and worst not in chronology.source.comparable and not worst.exceeded:
        changed = chronology.source.comparable
    return worst_event(changed, overview) or worst


def _parted_in_another_turn(chronology: Chronology, finding: Finding) -> tuple[Event, Evidence, Finding] | None:
    """A crack in an idle housing looks like a leak. A backwash of that housing shows which it is."""
    if finding.outcome != "alike" or BROKEN not in finding.causes:
        return None
    for look in chronology.latest:
        if look.reference.situation.housings != finding.ranking.reference.situation.housings:
            other = weigh(chronology.situations, evidence := chronology.source.subject(look.event))
            if other.chosen and set(other.causes) < set(finding.causes):
                return look.event, evidence, other
    return None


def _in_turn(event: Event, housings: tuple[str, ...]) -> Event:
    """The event was measured with the listed turn in mind: its permeate pressures and its sources of waves."""
    if not housings:
        return event
    kept = {name: each for name, each in event.trans_membrane.items() if not (each.assumed and name in housings)}
    return replace(event, trans_membrane=kept, source=Origin(f"{listed(housings)} (by the fit)", housings))


def _distrusted(verdict: Verdict) -> set[str]:
    """The sensors whose readings give no load."""
    faulty = [name for each in verdict.faults if each.cause == "sensor fault" for name in each.elements]
    return {*faulty, *(span.channel for span in verdict.comparison.flagged)}


def _contrasts(finding: Finding, verdict: Verdict) -> tuple[Contrast, ...]:
    """At the two pressure sensors that changed most, or else that moved most."""
    scorer, sensors = finding.ranking.scorer, finding.ranking.reference.bench.sensors
    recorded, healthy = np.where(scorer.known, scorer.signature.lines, np.nan), scorer.reference.expected
    liveliest = [sensors[row] for row in np.argsort(-np.ptp(healthy, axis=1))]
    names = dict.fromkeys([*(each.sensor for each in verdict.differences), *liveliest])
    rows = [sensors.index(name) for name in names if name in verdict.comparison.sensors][:2]
    times, shown = scorer.frame.times - scorer.frame.onset, bool(verdict.faults and finding.chosen)
    return tuple(
        Contrast(sensors[row], times, recorded[row], healthy[row], finding.best.lines[row] if shown else None)
        for row in rows
    )


def _virtual(plant: Plant, finding: Finding, verdict: Verdict) -> dict[str, VirtualSensor]:
    """They are named by their places in `plant`, though a calibration may have changed a housing's length."""
    names, probes = (
        [x for housing in channel_probes(each).values() for x in housing] for each in (plant, verdict.plant)
    )
    if not probes:
        return {}
    reference = finding.ranking.reference
    runs = reference.bench.trials.map(
        lambda library: (simulate(library.plant_with(finding.best.explanation), probes=probes), 0.0),
        reference.models.drawn,
    )
    fitted = simulate(verdict.plant, probes=probes)
    sensors = virtual_sensors(probes, fitted, list(filter(None, runs)), verdict.comparison)
    return {name: sensors[probe] for name, probe in zip(names, probes, strict=True)}
