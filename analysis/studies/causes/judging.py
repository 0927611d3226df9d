"""The verdict on one event: the finding, less whatever the recording or the model cannot vouch for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from analysis.plant.elements.base import Driven
from analysis.plant.model import Plant
from analysis.studies.causes.baselines import Standard
from analysis.studies.causes.candidates.advice import ADVICE
from analysis.studies.causes.candidates.catalogue import CHECK
from analysis.studies.causes.candidates.faults import Cause
from analysis.studies.causes.candidates.sensor_faults import SENSOR
from analysis.studies.causes.finding import Finding, Outcome, could_hide, decide
from analysis.studies.causes.ranking import Ranking
from analysis.studies.causes.reference import Reference, Situation
from analysis.studies.causes.scoring import Scorer
from analysis.studies.causes.situations import CLEARLY_NEARER, Situations
from analysis.studies.causes.verdict import (
    Difference,
    NamedFault,
    Verdict,
    advice_on,
    candidates,
    differences,
    faults_of,
    named,
    notes_on,
)
from analysis.studies.common.comparison import Comparison, compare
from analysis.studies.common.evidence import Evidence
from analysis.studies.common.limits import simulate_and_check
from analysis.studies.common.phrases import listed
from recordings.errors import SurgescopeError
from recordings.messages import Message, Option, joined
from recordings.quality.sentences import in_brief

_DEAD = {"open-loop", "flat"}
_AGAINST = {
    "baseline": "the baseline",
    "earlier events": "the first events of the recording",
    "calibrated plant": "the calibrated plant",
    "plant file": "the plant file",
}
_TWINS: dict[Cause, str] = {
    "viscosity rise": "a thicker liquid",
    "broken element": "a broken element in the housing there",
    "leak": "a leak nearby",
    "valve fault": "a wider opening of the valve there",
    "worn pump": "a worn pump",
    "wrong operation or timing": "a lower pump speed",
}
TEST_THE_PERMEATE = "Test the permeate for cloudiness."
GIVE_A_BASELINE = "If there is a recording from when the plant was sound, investigate again with that as the baseline."
RECORD_A_BASELINE = "Once the plant is known to be sound, record a few events and keep them as its baseline."


class Words(NamedTuple):
    outcome: Outcome
    sentence: str
    faults: tuple[NamedFault, ...] = ()
    checks: Sequence[str] = ()
    actions: Sequence[str] = ()


def weigh(situations: Situations, evidence: Evidence) -> Finding:
    """In the nearest usual situation, and in another where that is nearer. A usual one has the benefit of the doubt.

    A large fault can make one turn look like another, so the next usual one is tried where nothing explains the event.
    """
    distances, findings = situations.distances(evidence), dict[Situation, Finding]()
    nearest, (usual, *others) = next(iter(distances)), filter(situations.is_usual, distances)
    for situation in dict.fromkeys((nearest, usual) if distances[nearest] < 0.9 * distances[usual] else (usual,)):
        findings[situation] = found = _weigh_in(situations, evidence, situation)
        if found.outcome == "healthy" and distances[situation] < CLEARLY_NEARER**2 * distances[usual]:
            break
    if others and not any(each.is_explained for each in findings.values()):
        findings[others[0]] = _weigh_in(situations, evidence, others[0])

    def merit(situation: Situation) -> tuple[bool, float]:
        finding = findings[situation]
        distance = finding.ranking.scorer.signature.distance(finding.fits[0].lines)
        return not finding.is_explained, distance * (CLEARLY_NEARER if situations.is_usual(situation) else 1.0)

    best = findings[situation := min(findings, key=merit)]
    is_plain = best.is_whole and len(best.best.explanation) < 2
    if situations.flows and not situation.speeds and not is_plain:  # somebody may have made up the lost flow
        trimmed = Scorer(situations.reference(situation._replace(trimmed=True)), best.ranking.scorer.signature)
        if (found := decide(Ranking(trimmed), pairs=False)).chosen:
            return found if found.is_whole or not best.is_explained else best
    return best


def _weigh_in(situations: Situations, evidence: Evidence, situation: Situation) -> Finding:
    scorer = situations.scorer(evidence, situation)
    if not scorer.used.any():
        raise SurgescopeError(
            "{}: too little of the event was recorded to weigh its causes. "
            "Choose another with {}, or shorten run.duration.",
            evidence.observed.name or "recording",
            Option("event"),
        )
    pairs = scorer.reference.is_own or situations.distribution.calibrated  # else wrong guesses would pass for them
    return decide(Ranking(scorer), pairs=pairs)


def judge(standard: Standard, finding: Finding, evidence: Evidence) -> Verdict:
    scorer, best = finding.ranking.scorer, finding.best
    plant = scorer.reference.library.plant_with(best.explanation)
    simulation = simulate_and_check(plant)
    shift = scorer.signature.shift + best.delay + best.scored.delay
    comparison = compare(plant, simulation, evidence.observed, shift=shift)
    changes = () if finding.outcome == "healthy" else differences(scorer, finding.ranking.healthy)
    words = _held_back(standard, finding, evidence, comparison) or _words(standard, finding, changes)
    verdict = Verdict(
        None, "", candidates(finding), (*notes_on(finding.chosen), *standard.situations.distribution.notes), best,
        plant, simulation, comparison, scorer.reference.drifts,
        fits=finding.is_explained and not comparison.obstacle and standard.is_sound, differences=changes,
    )  # fmt: skip
    return reworded(verdict, words)


def reworded(verdict: Verdict, words: Words) -> Verdict:
    cause = words.faults[0].cause if words.outcome == "named" else None
    return replace(
        verdict, cause="healthy" if words.outcome == "healthy" else cause, outcome=words.outcome,
        sentence=words.sentence, faults=words.faults, checks=tuple(words.checks), actions=tuple(words.actions),
    )  # fmt: skip


def where(changes: Sequence[Difference]) -> str:
    return Message("It shows at {}.", joined("; ", [each.phrase for each in changes])) if changes else ""


def _words(standard: Standard, finding: Finding, changes: Sequence[Difference]) -> Words:
    against = _AGAINST[standard.basis]
    sentence: str
    if finding.outcome == "healthy":
        return Words("healthy", f"No fault was found: the event is like {against}, within the usual scatter.")
    if finding.outcome == "slight":
        sentence = Message(
            "Cannot tell: the event differs a little from {}, by more than noise. That may be the usual scatter "
            "between events, or a small fault. {}",
            against, where(changes),
        )  # fmt: skip
        checks = ["Record several more events, and see whether the difference stays or grows."]
        checks += [f"If it is a fault, the likeliest is {named(finding.nearest)}."] if finding.is_hinted else []
        return Words("slight", sentence, (), checks, ["A baseline of several events would show the usual scatter."])
    if finding.outcome == "changed":
        sentence = Message(
            "Changed, cause unknown: the event differs from {}, and none of the known causes explains how. {}",
            against,
            where(changes),
        )
        places = listed([each.sensor for each in changes] or ["the sensors"])
        checks = [
            f"Inspect the plant around {places}, and compare the readings there with a gauge.",
            "Ask what was adjusted, cleaned or replaced since the plant was last known to be sound.",
            *[TEST_THE_PERMEATE] * bool(finding.ranking.reference.library.plant.membranes),
        ]
        if finding.is_hinted:
            checks.insert(
                0, f"Most of the change, not all, would be explained by {named(finding.nearest)}. Start there."
            )
        return Words("changed", sentence, (), checks, ["Do not take the plant as sound until the change is explained."])
    faults, (checks, actions) = faults_of(finding), advice_on(finding)
    if finding.ranking.reference.situation.trimmed:
        checks.append(f"Ask whether {listed([*standard.situations.flows])} was reset to keep its flow, as it seems.")
    if finding.outcome == "alike":
        options = " or ".join([*map(named, finding.chosen), *(_TWINS[each] for each in finding.twins)])
        sentence = f"The plant has changed, but the recording cannot tell which of these it was: {options}."
        return Words("alike", sentence, faults, checks, actions)
    own = {name for each in finding.best.explanation for name in each.fault.elements}
    others = [name for each in faults for name in each.elements if name not in own]
    also = f" It could as well lie in {listed(others)}." if others else ""
    if not finding.is_whole:
        also += " That explains most of the change, but not all: its place or size may differ, or there may be more."
    return Words("named", f"The most likely cause is {named(finding.best)}.{also}", faults, checks, actions)


def _held_back(standard: Standard, finding: Finding, evidence: Evidence, comparison: Comparison) -> Words | None:
    """What is said in place of the finding, where that cannot stand."""
    sentence: str
    reference, flagged = finding.ranking.reference, comparison.flagged
    if comparison.obstacle:
        return Words("cannot tell", Message("Cannot tell. {}", comparison.obstacle), actions=["Record again."])
    in_pipework = any(each.fault.changes for fit in finding.chosen for each in fit.explanation)
    if in_pipework and not standard.is_sound:
        sentence = Message(
            "Changed, cause unknown: the event differs from {}, but the plant file could not be made to match the "
            "healthy plant, so no part is named. {}",
            _AGAINST[standard.basis], where(differences(finding.ranking.scorer, finding.ranking.healthy)),
        )  # fmt: skip
        checks = [f"The nearest cause is {named(finding.nearest)}. Take that as a hint only."]
        return Words("changed", sentence, (), checks, ["Correct the plant file's layout and timing, and try again."])
    if valves := _never_tested(standard, finding):
        sentence = (
            f"Cannot tell. The event would be explained by a {named(finding.best)}. But the healthy flow never slams "
            f"{listed(valves)}, so it may always have been as slow."
        )
        checks = [ADVICE[CHECK].check.format(parts=listed(valves))]
        return Words(
            "cannot tell", sentence, (), checks, ["Once it is known to be sound, record a baseline like this."]
        )
    if turn := _turn_like_a_swap(standard, finding, evidence):
        sentence = (
            f"Cannot tell: the event looks like a backwash of {listed(turn)}, of which there is no healthy recording. "
            f"It would look the same with a {named(finding.best)}."
        )
        checks = [f"Ask whether it was the turn of {listed(turn)}. If not, trace the two sensors' lines and wires."]
        return Words("cannot tell", sentence, (), checks, ["Record a baseline with every turn of the backwash in it."])
    if finding.outcome not in ("healthy", "slight"):
        return None
    if dead := tuple(dict.fromkeys(span.channel for span in flagged if span.kind in _DEAD)):
        fault, advice = NamedFault(SENSOR, dead, in_brief(flagged)), ADVICE[SENSOR]
        sentence = f"There is a sensor fault ({fault.description}). The other readings show no change."
        return Words("named", sentence, (fault,), [advice.check.format(parts=listed(dead))], [advice.action])
    if flagged:
        sentence = f"Cannot tell: the sound readings show no change, but others are missing ({in_brief(flagged)})."
        return Words(
            "cannot tell", sentence, actions=["Repair the sensor, or fit one of a wider range, and record again."]
        )
    if finding.ranking.scorer.known.mean(axis=1).max() < 0.7:
        sentence = "Cannot tell: what was recorded shows no change, but much of the event is missing."
        return Words("cannot tell", sentence, actions=["Record the whole event."])
    if finding.outcome == "healthy" and (speeds := list(_other_speeds(standard, reference, evidence))):
        sentence = (
            f"No part has changed, but {listed(speeds)}, which neither the plant file nor a healthy event has. "
            "If that speed was not intended, this is a wrong operation."
        )
        return Words("cannot tell", sentence, checks=["Ask whether the pump's frequency was changed on purpose."])
    if finding.outcome == "healthy" and could_hide(finding):
        like = "of this turn of the backwash " * bool(reference.baseline)
        sentence = (
            f"Cannot tell whether the plant is sound. No fault was found, but there is no healthy recording {like}to "
            "compare with, and the model's own error could hide a small one."
        )
        checks = [TEST_THE_PERMEATE] * bool(reference.library.plant.membranes)
        return Words("cannot tell", sentence, (), checks, [GIVE_A_BASELINE, RECORD_A_BASELINE])
    return None


def _never_tested(standard: Standard, finding: Finding) -> tuple[str, ...]:
    """The check valve that is found sluggish at another speed or in another turn, if only those bring its time out."""
    faults, reference = [each.fault for each in finding.best.explanation], finding.ranking.reference
    if len(faults) != 1 or faults[0].cause != CHECK or faults[0].unit != "ms" or reference.is_own:
        return ()
    is_elsewhere = reference.baseline or any(reference.situation)
    return faults[0].elements if is_elsewhere and standard.situations.unslammed >= set(faults[0].elements) else ()


def _turn_like_a_swap(standard: Standard, finding: Finding, evidence: Evidence) -> tuple[str, ...]:
    """Where trains are alike, a backwash of another one reads as if the sensors of the two had been swapped."""
    faults = [each.fault for each in finding.best.explanation]
    if len(faults) != 1 or faults[0].cause != SENSOR or len(faults[0].elements) != 2:
        return ()
    nearest, reference = next(iter(standard.situations.distances(evidence))), finding.ranking.reference
    places = {each.at for each in reference.sensors if each.id in faults[0].elements}
    housings = [each for each in reference.library.plant.membranes if places & set(each.nodes)]
    is_mirrored = len(housings) > 1 and any(each.id in nearest.housings for each in housings)
    return nearest.housings if is_mirrored and not standard.situations.is_usual(nearest) else ()


def _other_speeds(standard: Standard, reference: Reference, evidence: Evidence) -> Iterator[str]:
    usual = [each.speeds for each in standard.situations.baselines]
    plant: Plant = standard.situations.plant
    for name, ratio in () if reference.situation.speeds in usual else evidence.speeds:
        pump = plant.ids(Driven)[name]
        yield f"{name} ran at {ratio * (pump.frequency[0][1] if pump.frequency else pump.rated_frequency):.3g} Hz"
