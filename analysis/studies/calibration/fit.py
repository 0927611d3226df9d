"""A calibration from beginning to end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.solver.results import Simulation
from analysis.solver.simulate import simulate
from analysis.studies.calibration.advice import advise
from analysis.studies.calibration.agreement import dissent
from analysis.studies.calibration.estimates import Findings, values_to_write
from analysis.studies.calibration.joint import (
    Scorer,
    explains,
    fitted_distribution,
    housing_probes,
    model_error,
    virtual_of,
)
from analysis.studies.calibration.parameters import Request, choose_parameters, prior_for, zero_names
from analysis.studies.calibration.posterior import posterior
from analysis.studies.calibration.problem import Problem
from analysis.studies.calibration.result import Calibration, Estimate
from analysis.studies.calibration.rounds import Rounds
from analysis.studies.calibration.search import ladder
from analysis.studies.common.comparison import Comparison, as_sensed, compare, find_shift
from analysis.studies.common.distribution import Distribution
from analysis.studies.common.evidence import Evidence, at_speeds, gather
from analysis.studies.common.index.events import events_of
from analysis.studies.common.limits import disc_keys, unslammed
from analysis.studies.common.observed import (
    model_onset,
    observe,
    observe_chosen,
    recorded_onset,
    shared_sensors,
    spread,
)
from analysis.studies.common.phrases import listed
from analysis.studies.common.stored import shown, with_intervals
from analysis.studies.common.stored_distribution import with_distribution
from analysis.studies.common.timeline import crossing_time
from analysis.studies.common.trials import Grid, Trials
from recordings.errors import SurgescopeError
from recordings.messages import Message, Option
from recordings.progress import Progress, silent
from recordings.recording import Recording

MOST_FITTED = 24
MOST_HELD_OUT = 24
_FIRST_CROSSINGS = 3
_SCANNING = 0.05  # of the progress


def calibrate(
    plant: Plant,
    recording: Recording,
    fit: Request | None = None,
    *,
    events: Sequence[Event] | None = None,
    use: Sequence[int] = (),
    shift: float | None = None,
    zeros: bool = False,
    probes: Sequence[str] | None = None,
    like: Plant | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit every uncertain value, or only what `fit` names, to the events numbered in `use`, by default to the highest.

    `events` are the recording's, found here unless given; with none, the whole recording is fitted. `shift` fixes the
    alignment, `zeros` frees each sensor's zero, and `probes` are the virtual sensors, by default those in the housings.
    With `like`, the question is only whether some values match as that plant does. The search starts there and is
    not repeated; there is no advice, and the intervals are too narrow to draw from.
    """
    named = choose_parameters(plant, fit) if fit else ()
    shared_sensors(plant, recording)
    if len(set(use)) > (MOST_FITTED if shift is None else 1):
        limit = f"the limit is {MOST_FITTED}" if shift is None else Message("{} aligns only one", Option("shift"))
        raise SurgescopeError("{} names {} events, and {}. Choose fewer.", Option("event"), len(set(use)), limit)
    given = simulate(plant, probes=probes or ())
    if events is None:
        events = events_of(recording, plant, None, lambda share: progress(_SCANNING * share))
    numbers: Sequence[int | None] = [*dict.fromkeys(use)] or (None,)
    evidence = [gather(plant, recording, observe_chosen(plant, recording, events, each, shift)) for each in numbers]
    trials = Trials(given, lambda share: progress(_SCANNING + (1 - _SCANNING) * share))
    prior = prior_for(plant, named, zeros=zeros)
    before, problem, rounds = _begin(plant, given, prior, evidence, trials, shift)
    rounds = replace(rounds, hint=like)

    first = None
    if named:  # their values are those that fit with all else as the file has it
        only = [*(each.name for each in named), *(zero_names(plant).values() if zeros else ())]
        descent, best = rounds.solve_named(replace(problem, only=only), 0.4)
        first = descent.problem, best.position
    descent, best = rounds.solve(problem, 0.75, lambda: prior_for(plant, named, zeros=zeros, suspicious=True), first)
    problem = descent.problem
    trials.stage(0.95, 4 * problem.simulated.sum() + 200)
    found, dissenting = posterior(descent, best, rough=like is not None), dissent(descent.misfit, best)
    joint = Scorer(problem, best.position)
    explained = explains(joint.comparisons, descent.misfit.unexplained(best))
    widest = None if explained else prior_for(plant, named, zeros=zeros, suspicious=True)
    fitted, alignment = fitted_distribution(problem, found, dissenting, widest)
    values = {each.name: each.at(float(first[0].moves(first[1])[at])) for at, each in enumerate(named)} if first else {}
    findings = Findings(prior, fitted, values or values_to_write(fitted), alignment, found if explained else None)
    parameters = findings.estimates(named=bool(named))
    written = _written(fitted, parameters)
    scorer = Scorer(
        *(first or (problem, best.position)), written, housing_probes(plant, written) if probes is None else probes
    )
    finer = scorer.on_finer_grid()
    notes = (*_doubts(findings, problem.prior is not prior), *_untested(fitted, scorer.simulation))
    fitted = replace(fitted, model_error=model_error(joint.comparisons, scorer.simulation, finer), notes=notes)

    trials.stage(1.0, 2 * problem.shared.sum())
    used = {each.observed.event.number for each in evidence if each.observed.event}
    held_out = []
    for event in spread([each for each in events if each.number not in used], MOST_HELD_OUT):
        other = gather(plant, recording, observe(plant, recording, event, events))
        held_out.append(replace(scorer.compare(other), overlays={}))
        trials.report()
    inseparable, (settled, unsettled) = findings.inseparable, findings.settled()
    result = Calibration(
        plant=with_distribution(written, fitted),
        parameters=parameters,
        simulation=scorer.simulation,
        before=before,
        fitted=scorer.comparisons,
        held_out=tuple(held_out),
        inseparable=inseparable,
        zeros={name: zero for name, (_, zero) in scorer.errors.items() if zeros or not named},
        virtual=virtual_of(fitted, scorer, finer),
        notes=(
            *notes,
            *(findings.notes_on_named() if named else ()),
            *findings.notes_on_dissent(dissenting),
            *(f"The recording cannot tell {listed(group)} apart: one makes up for another." for group in inseparable),
            *dict.fromkeys(note for each in evidence for note in each.notes),
            *prior.notes,
            *_held_out_notes(scorer.comparisons, held_out),
            *scorer.comparisons[0].notes,
        ),
        simulations=0,
        gains={} if named else {name: gain for name, (gain, _) in scorer.errors.items()},
        calibrated=explained,
        settled=settled,
        unsettled=unsettled,
        contradicted=findings.contradicted(),
        advice=advise(problem, found) if explained and like is None else "",
    )
    progress(1.0)
    return replace(result, simulations=trials.count)


def _begin(
    plant: Plant,
    given: Simulation,
    prior: Distribution,
    events: Sequence[Evidence],
    trials: Trials,
    shift: float | None,
) -> tuple[Comparison, Problem, Rounds]:
    """How the plant as given matches the first event, and what the search needs."""
    runs = {each.speeds: given for each in events}
    runs |= {speeds: simulate(at_speeds(plant, speeds, given.time_step)) for speeds in runs if speeds}
    models = [as_sensed(runs[each.speeds], plant, each.observed.sensors) for each in events]
    before = compare(plant, runs[events[0].speeds], events[0].observed, shift=shift)
    later = (find_shift(model, each.observed) for model, each in zip(models[1:], events[1:], strict=True))
    shifts, onset = np.array([before.shift, *later]), model_onset(models[0])
    by_onset = np.array([recorded_onset(each.observed) for each in events]) - onset
    problem = Problem(prior, events, trials, Grid.of(plant, given).for_search(given), shifts, aligned=shift is None)
    first_waves = model_onset(models[0], 0.7) + _FIRST_CROSSINGS * crossing_time(plant)
    anchors = by_onset if problem.aligned and onset else shifts
    return before, problem, Rounds(ladder(given, models[0]), anchors, first_waves)


def _written(fitted: Distribution, parameters: dict[str, Estimate]) -> Plant:
    """A value that was given keeps a remark of that, so that the next fit does not take it for a guess."""
    changes, remarks = dict[str, float](), dict[str, str]()
    for name, each in parameters.items():
        unknown = fitted.unknowns[fitted.index[name]]
        changes |= unknown.changes(each.value)
        remarks |= {} if unknown.is_guess else {name: f"given as {shown(each.start, each.unit)}"}
    return with_intervals(fitted.plant.with_values(changes), parameters, remarks)


def _doubts(findings: Findings, suspicious: bool) -> tuple[str, ...]:
    """What anybody who draws on this calibration must know."""
    if not findings.fitted.calibrated:
        return (
            "No plant that was tried explains the recording, so the plant does not count as calibrated, and every "
            "interval is as wide as a guess's. Check its layout, what moves in it and when, and the sensors' places.",
        )
    names = findings.contradicted()
    if not (names or suspicious):
        return ()
    most = f", most of all {listed(names[:5])}" if names else ""
    widened = " All given values were therefore doubted as guesses are, which widens the intervals." * suspicious
    return (f"The recording contradicts the values that the plant file gives{most}.{widened} Check them on site.",)


def _untested(fitted: Distribution, simulation: Simulation) -> Iterator[str]:
    guesses = {each.name for each in fitted.unknowns if each.is_guess}
    valves = [name for name in sorted(unslammed(fitted.plant, simulation)) if guesses & disc_keys([name])]
    if valves and fitted.calibrated:
        yield (
            f"The recorded flow never slammed {listed(valves)}, so its closing time may be several times out, whatever "
            "its interval says, and so may any slam that is predicted. Get the time from its maker, or calibrate on a "
            "backwash that turns the flow back."
        )


def _held_out_notes(fitted: Sequence[Comparison], held_out: Sequence[Comparison]) -> Iterator[str]:
    if not held_out:
        yield "No event was left out of the fit, so the fitted plant is untested on other data."
        return
    inside, outside = (float(np.median([each.relative_error for each in group])) for group in (fitted, held_out))
    if outside > max(2 * inside, inside + 0.05):
        yield (
            f"Events left out of the fit match worse (error {outside:.0%}, against {inside:.0%}). They are of another "
            "kind, the plant changed, or the fit follows one event too closely."
        )
