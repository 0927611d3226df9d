"""With no baseline and no calibration: whether the plant file's guesses could explain an event as well as a fault."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.studies.causes.baselines import Calibrate, Fitted, Standard
from analysis.studies.causes.candidates.other_housings import in_turn
from analysis.studies.causes.judging import GIVE_A_BASELINE, RECORD_A_BASELINE, Words, reworded, where
from analysis.studies.causes.sources import Source
from analysis.studies.causes.verdict import Verdict, named
from analysis.studies.common.comparison import compare
from analysis.studies.common.evidence import Evidence, at_speeds
from analysis.studies.common.limits import simulate_and_check
from analysis.studies.common.phrases import listed
from analysis.studies.common.stored_distribution import distribution_of
from analysis.studies.common.virtual import NORMAL
from recordings.messages import Message
from recordings.progress import Progress

_AS_GOOD = 1.5  # times the error that a fault leaves
_MOST_VALUES = 4
_MOVED = 1.15


def against_the_guesses(
    standard: Standard, verdict: Verdict, source: Source, evidence: Evidence, calibrate: Calibrate, progress: Progress
) -> Verdict:
    """The verdict on the file as it stands holds only if no plant that the file allows would do as well."""
    if not verdict.differences or verdict.comparison.obstacle:
        return verdict
    event, situation = evidence.observed.event, standard.situations.of(evidence)
    fitted = standard.fitted or calibrate(
        in_turn(source.plant, situation.housings), source.recording, events=source.events,
        use=[event.number] if event else [], progress=progress, like=verdict.plant,
    )  # fmt: skip
    plant = at_speeds(fitted.plant, evidence.speeds, verdict.simulation.time_step)
    simulation = simulate_and_check(plant)
    comparison = compare(plant, simulation, evidence.observed)
    allowed = fitted.calibrated and not fitted.contradicted
    as_good = comparison.relative_error < _AS_GOOD * verdict.comparison.relative_error
    if verdict.outcome in ("named", "alike") and not (allowed and as_good):
        return verdict
    if verdict.outcome in ("named", "alike") and (far := _beyond_a_guess(standard, fitted)):
        check = f"Make sure of {listed(far)} in the plant file: an unusually large error there would look the same."
        return replace(verdict, checks=(*verdict.checks, check))

    if allowed:
        reason = "Other values for the file's guesses would explain it, but so might a fault."
    elif fitted.calibrated:
        reason = f"It contradicts what the file gives for {listed(fitted.contradicted)}: that is wrong, or has changed."
    else:
        reason = "No values were found that the file allows and that explain it: it is wrong, or something has changed."
    sentence = Message(
        "Cannot tell whether the plant is sound: there is no healthy recording to compare with, and the event differs "
        "from the plant file. {} {}", reason, where(verdict.differences),
    )  # fmt: skip
    checks = (
        [f"The plant file would match the recording with {'; '.join(moved)}. Measure what is true."]
        if (moved := list(_moved(fitted)))
        else []
    )
    checks += [f"One fault would also explain it: {named(verdict.best)}."] if verdict.best.explanation else []
    verdict = reworded(verdict, Words("cannot tell", sentence, (), checks, [GIVE_A_BASELINE, RECORD_A_BASELINE]))
    if not fitted.calibrated:
        return replace(verdict, fits=False)
    return replace(verdict, plant=plant, simulation=simulation, comparison=comparison, fits=True)


def _beyond_a_guess(standard: Standard, fitted: Fitted) -> list[str]:
    """The guesses that the calibration had to take outside their 95 % ranges."""
    values = {each.name: each.centre for each in distribution_of(fitted.plant).unknowns}
    guesses = [each for each in standard.situations.distribution.unknowns if each.is_guess and each.name in values]
    return [each.name for each in guesses if abs(each.move_to(values[each.name])) > NORMAL * each.spread]


def _moved(fitted: Fitted) -> Iterator[str]:
    """The values that the recording settles furthest from the file's."""
    settled = {name: x for name, x in fitted.parameters.items() if x.determined and x.value * x.start > 0}
    factors = {name: abs(np.log(x.value / x.start)) for name, x in settled.items() if not x.low <= x.start <= x.high}
    kinds: dict[str, str] = {}
    for name in sorted(factors, key=lambda name: -factors[name]) if fitted.calibrated else ():
        if factors[name] > np.log(_MOVED):
            kinds.setdefault(name.rpartition(".")[2], name)
    for name in list(kinds.values())[:_MOST_VALUES]:
        each = settled[name]
        yield f"{name} at {each.text(each.value)}, not {each.text(each.start)}"
