"""How often `investigate` is right, on simulated skids with poor plant files and faults whose truth is known.

    python -m validation.causes [--quick] [--keep FOLDER] [SEED ...]

Each skid of `validation.skids` is calibrated on one healthy backwash, which is also its baseline. It then gets the
cases of `validation.fault_cases`: one of each cause, pairs, a fault that the table lacks, and healthy events. The true
causes are model-labelled: they are what was put into the simulation. `--keep` holds the calibrated plants and each
skid's results, so that the work can be done in parts.
"""

import argparse
import json
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from analysis.plant.loading import load_plant
from analysis.signals.scan import find_events
from analysis.studies.calibration.fit import calibrate
from analysis.studies.causes.baselines import from_baseline, from_plant
from analysis.studies.causes.finding import decide
from analysis.studies.causes.guesses import against_the_guesses
from analysis.studies.causes.judging import judge, weigh
from analysis.studies.causes.sources import Source
from analysis.studies.common.observed import choose_event
from analysis.studies.common.stored_distribution import distribution_of
from recordings.progress import silent
from validation.fault_cases import FORMS, HEALTHY, UNLISTED, Case
from validation.skids import skid

SEEDS = tuple(range(6000, 6016))  # each layout twice; development used lower seeds
TELLING = 5.0  # standard deviations of the noise, by which a fault must move some trace to be counted
CAUSES = [cause for cause in FORMS if cause != UNLISTED]
RIGHT, TWINNED, TOGETHER = "named alone", "named with its look-alike", "among others"
PARTLY, WRONG, UNKNOWN = "one of two", "wrong", "no name"
LOOK_ALIKES = ({"leak", "broken element"}, {"leak", "valve fault"}, {"worn pump", "wrong operation or timing"})


def _calibrated(case, keep):
    """What `calibrate` makes of the skid's file and baseline, as far as an investigation uses it."""
    path = keep and keep / f"skid-{case.seed}.toml"
    if not (path and path.exists()):
        fitted = calibrate(case.plant, case.recording(), probes=())
        if not path:
            return fitted
        fitted.save(path)
    plant = load_plant(path)
    doubt = distribution_of(plant)
    contradicted = tuple(note for note in doubt.notes if "contradicts" in note)
    return SimpleNamespace(plant=plant, calibrated=doubt.calibrated, contradicted=contradicted, parameters={})


def _plan(seed, is_metered):
    """Each case's true causes and the forms that make them."""
    random = np.random.default_rng([seed, 2])
    plan = [([cause], [forms[(seed + at) % len(forms)]]) for at, (cause, forms) in enumerate(FORMS.items())]
    plan.append((["broken element"], [FORMS["broken element"][(seed + 1) % len(FORMS["broken element"])]]))
    pair = [str(each) for each in random.choice(CAUSES, 2, replace=False)]
    plan.append((pair, [FORMS[each][random.integers(len(FORMS[each]))] for each in pair]))
    plan += [([HEALTHY], [Case.same_again])] * 4
    return [*plan, ([HEALTHY], [Case.other_speed if is_metered and seed % 2 else Case.other_turn])]


def _evidence(plant, recording):
    source = Source(plant, recording, find_events(recording, plant))
    return source, source.subject(choose_event(source.events))


def _as_told(verdict, causes):
    faults = [[each.cause, list(each.elements)] for each in verdict.faults]
    alike = sorted(causes) if verdict.outcome == "alike" else []
    return {"outcome": verdict.outcome, "faults": faults, "alike": alike, "sentence": str(verdict.sentence)}


def _told(standard, finding, evidence):
    return _as_told(judge(standard, finding, evidence), finding.causes)


def trial(seed, keep=None, most=None):
    """The result of each case of one skid."""
    case = skid(seed)
    fitted, (healthy, first) = _calibrated(case, keep), _evidence(case.plant, case.recording())
    began = time.process_time()
    standard = from_baseline(healthy, healthy.metered, lambda *_, **__: fitted, silent)
    bare = replace(standard, basis="calibrated plant", situations=standard.situations.without_baselines())
    results = []
    for number, (causes, forms) in enumerate(_plan(seed, bool(healthy.metered))[:most]):
        made = Case(case, np.random.default_rng([seed, 3, number]), scatter=(seed + number // 2) % 2)
        for form in forms:
            form(made)
        recording, effect = made.recorded()
        evidence, before = _evidence(case.plant, recording)[1], time.process_time()
        finding = weigh(standard.situations, evidence)
        result = {"seed": seed, "truth": causes, "forms": [each.__name__ for each in forms], "effect": effect}
        result["scatter"] = made.scatter
        result |= {"elements": sorted(made.elements), "baseline": _told(standard, finding, evidence)}
        result["seconds"] = time.process_time() - (before if results else began)
        if causes[0] in CAUSES and len(causes) == 1:
            result["left out"] = _told(standard, decide(finding.ranking, without=causes), evidence)
        if fitted.calibrated and (causes[0] in CAUSES or (forms == [Case.same_again] and number % 2)):
            result["calibrated"] = _told(bare, weigh(bare.situations, evidence), evidence)
        results.append(result)
    if most is None:
        given = from_plant(case.plant, first, healthy.metered)
        verdict = judge(given, weigh(given.situations, first), first)
        verdict = against_the_guesses(given, verdict, healthy, first, partial(calibrate, probes=()), silent)
        told = _as_told(verdict, ())
        results.append({"seed": seed, "truth": [HEALTHY], "forms": ["the baseline"], "effect": 0.0, "file": told})
    return results


def grade(truth, told):
    """What a finding comes to, for a case with these true causes. It is rightly named if `RIGHT` or `TWINNED`."""
    names = {cause for cause, _ in told["faults"]}
    if told["outcome"] == "healthy":
        return HEALTHY
    if told["outcome"] == "alike":
        extra = set(told["alike"]) - set(truth)
        is_twin = len(extra) == 1 and any({true, *extra} in LOOK_ALIKES for true in truth)
        if is_twin and set(truth) < set(told["alike"]):
            return TWINNED
        return TOGETHER if set(truth) & set(told["alike"]) else WRONG
    if told["outcome"] != "named":
        return UNKNOWN
    return RIGHT if names == set(truth) else PARTLY if names < set(truth) else WRONG


def summary(results):
    """Counts of the grades, for each way of judging."""
    sick = [x for x in results if x["truth"][0] in CAUSES and x["effect"] >= TELLING]
    healthy = [x for x in results if x["truth"] == [HEALTHY]]

    def counts(cases, way):
        return dict(Counter(grade(x["truth"], x[way]) for x in cases if way in x))

    both = ("faults", sick), ("healthy", healthy)

    def of_cause(cause):
        return [x for x in sick if x["truth"] == [cause]]

    cracks = [x for x in of_cause("broken element") if grade(x["truth"], x["baseline"]) in (RIGHT, TWINNED)]
    housings = [(x["elements"][0], dict(x["baseline"]["faults"]).get("broken element", [])) for x in cracks]
    return {
        "origin": "simulated",
        "skids": len({x["seed"] for x in results}),
        "cases": sum("baseline" in x for x in results),
        "too small to count": sum(x["truth"][0] in CAUSES for x in results) - len(sick),
        "faults": {way: counts(sick, way) for way in ("baseline", "calibrated")},
        "healthy": {way: counts(healthy, way) for way in ("baseline", "calibrated", "file")},
        "by scatter": {
            name: {kind: counts([x for x in cases if x.get("scatter") == scatter], "baseline") for kind, cases in both}
            for name, scatter in (("none", 0), ("some", 1))
        },
        "by cause": {cause: counts(of_cause(cause), "baseline") for cause in CAUSES},
        "pairs": counts([x for x in sick if x["truth"][1:]], "baseline"),
        UNLISTED: counts([x for x in results if x["truth"] == [UNLISTED]], "baseline"),
        "left out": {cause: counts(of_cause(cause), "left out") for cause in CAUSES},
        "housing among those named": [sum(true in named for true, named in housings), len(housings)],
        "longest seconds": max(x.get("seconds", 0.0) for x in results),
    }


def run(quick, seeds=SEEDS, keep=None):
    results = []
    for seed in seeds[:1] if quick else seeds:
        path = keep and keep / f"causes-{seed}.json"
        found = json.loads(path.read_text()) if path and path.exists() else trial(seed, keep, 1 if quick else None)
        if path and not quick:
            path.write_text(json.dumps(found))
        results += found
    return summary(results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", nargs="*", type=int, default=SEEDS, metavar="SEED")
    parser.add_argument("--quick", action="store_true", help="one case of one skid")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    print(json.dumps(run(**vars(parser.parse_args())), indent=2))
