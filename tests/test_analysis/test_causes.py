from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lsim

from analysis.plant.loading import parse_plant
from analysis.signals.scan import find_events
from analysis.solver.simulate import simulate
from analysis.studies.causes.baselines import from_baseline, from_plant
from analysis.studies.causes.candidates.faults import Sized
from analysis.studies.causes.candidates.other_housings import backwashing_instead, idle_groups, in_turn
from analysis.studies.causes.candidates.sensor_faults import list_sensor_faults
from analysis.studies.causes.candidates.suspects import list_faults
from analysis.studies.causes.drift import drifts_of
from analysis.studies.causes.finding import decide
from analysis.studies.causes.guesses import against_the_guesses
from analysis.studies.causes.judging import judge, weigh
from analysis.studies.causes.library import Library
from analysis.studies.causes.reference import Situation
from analysis.studies.causes.signatures import Frame
from analysis.studies.causes.situations import Situations
from analysis.studies.causes.sources import Source
from analysis.studies.causes.unseen import smallest_cracks
from analysis.studies.common.changes import changed, halved, keys_for, supply_tanks, with_entries
from analysis.studies.common.distribution import Distribution, Unknown
from analysis.studies.common.loads import hammer_jump, run_for_loads, screen_backwashes
from analysis.studies.common.timeline import active_backwashes
from recordings.progress import silent
from recordings.recording import Recording
from surgescope.examples import example_names, example_text
from tests.test_analysis.recorded import ONE_HOUSING, cracked, housing_rig, record, rig, runs_shared  # noqa: F401


def truth():
    """The housing rig as it truly is: a little unlike its file, and on a finer grid."""
    return housing_rig().with_values({"supply.length": 4.02, "throttle.kv": 15.1 / 3600, "run.reaches": 24})


def source(recording, plant):
    return Source(plant, recording, find_events(recording, plant))


@cache
def standard():
    return from_baseline(source(record(truth()), housing_rig()), (), calibrate=None, progress=silent)


def judged(recording):
    recorded = source(recording, housing_rig())
    evidence = recorded.subject(recorded.events[0])
    finding = weigh(standard().situations, evidence)
    return finding, judge(standard(), finding, evidence)


def verdict_on(plant):
    return judged(record(plant, seed=1))[1]


def misread(plant, change):
    whole = record(plant, seed=1)
    times, values = whole.read()
    return Recording.from_arrays(times, change(values.copy()), whole.channels, origin="simulated")


@pytest.mark.parametrize(
    ("fault", "cause", "size"),
    [
        ({}, "healthy", None),
        ({"wash.opening_time": 0.1}, "valve fault", 5),
        ({"check.closing_time": 0.1}, "check-valve fault", 0.1),
        ({"wash.duration": 0.1}, "wrong operation or timing", 0.5),
        ({"fluid.viscosity_factor": 6.0}, "viscosity rise", 6),
        ({"housing.resistance": 1e12}, "blocked membrane", 10),
        ({"fluid.air": 0.004}, "trapped air", 0.004),
        ({"housing.resistance": 1e11 / 40, "housing.fouling": 1e13 / 40}, "broken element", 40),
    ],
)
def test_the_cause_and_its_size_are_found(fault, cause, size):
    verdict = verdict_on(truth().with_values(fault))
    assert verdict.cause == verdict.rivals[0].cause == cause
    assert verdict.rivals[0].size == (pytest.approx(size, rel=0.25) if size else None)
    assert [each.behind for each in verdict.rivals] == sorted(each.behind for each in verdict.rivals)


def test_a_crack_is_found_with_its_housing_and_its_bore():
    (fault,) = verdict_on(cracked(truth(), "12 mm")).faults
    assert (fault.cause, fault.elements, fault.size) == ("broken element", ("housing",), pytest.approx(0.012, rel=0.1))


def with_a_pocket():
    """The truth, with 0.2 L of air 1.2 m along the supply pipe."""
    first = '{id = "first", from = "start", to = "hump", length = "1.2 m", size = "PVC 75A"},'
    text = ONE_HOUSING.replace('{id = "supply", from = "start"', first + '{id = "supply", from = "hump"')
    plant = parse_plant(f'{text}[[air_vessel]]\nid = "pocket"\nat = "hump"\ngas_volume = "0.2 L"')
    return plant.with_values({"supply.length": 2.82, "throttle.kv": 15.1 / 3600, "run.reaches": 24})


def test_a_pocket_of_air_is_placed_along_its_pipe():
    verdict = verdict_on(with_a_pocket())
    (fault,) = verdict.faults
    assert (fault.cause, fault.elements, fault.size) == ("trapped air", ("supply",), pytest.approx(2e-4, rel=0.2))
    assert verdict.plant.value("supply.length") == pytest.approx(1.2, abs=0.2)
    assert "about 30 % of the way along supply" in verdict.sentence


def test_halving_a_pipe_changes_no_wave():
    plant = housing_rig().with_values({"supply.minor_loss": 3.0, "inlet.elevation": 2.0, "run.time_step": 2e-4})
    cut = halved(plant, "supply", "middle")
    assert (cut.elevations["middle"], cut.value("supply.length"), cut.pipes[-1].length) == (1.0, 2.0, 2.0)
    whole, halves = (simulate(each).traces["start"] for each in (plant, cut))
    assert np.abs(whole - halves).mean() < 0.005 * np.ptp(whole)


def test_a_small_crack_shows_in_a_plant_that_repeats_itself():
    assert "broken element" in judged(record(cracked(truth(), "6 mm"), seed=1))[0].causes


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_that_drifts_is_not_accused(seed):
    spreads = {"housing.fouling": 0.15, "fluid.viscosity_factor": 0.04, "wash.pressure": 0.01, "throttle.kv": 0.01}
    random, plant = np.random.default_rng(seed), truth()
    drifted = {key: plant.value(key) * np.exp(random.normal(0, spread)) for key, spread in spreads.items()}
    assert verdict_on(plant.with_values(drifted)).outcome in ("healthy", "slight")


def test_a_fault_is_fitted_with_what_the_calibration_left_in_doubt():
    """A weak backwash never shuts the check valve, so it says little of the closing time. A strong one does."""
    plant = housing_rig().with_values({"wash.pressure": 3e5, "check.closing_time": 0.05})
    unknown = Unknown("check.closing_time", (("check.closing_time", 1.0),), 0.05, 0.05, 0.5, "assumed")
    true = plant.with_values({"check.closing_time": 0.025})
    healthy, faulty = (
        (recorded := source(record(each, seed=seed), plant)).subject(recorded.events[0])
        for seed, each in enumerate([true, true.with_values({"wash.pressure": 5.7e5})])
    )
    situations = Situations(Distribution(plant, (unknown,), np.array([[0.5]]), calibrated=True), healthy)
    situations.adopt(Situation(), [healthy])
    finding = weigh(situations, faulty)
    (fault,), reference = finding.best.explanation, finding.ranking.reference
    assert (fault.fault.cause, fault.size) == ("wrong operation or timing", pytest.approx(1.9, rel=0.03))
    doubts = finding.best.moves[len(reference.drifts) :]
    fitted = reference.models.blended(doubts / np.sqrt(len(doubts))).plant
    assert fitted.value("check.closing_time") == pytest.approx(0.025, rel=0.15)


def test_a_check_valve_that_only_a_lower_speed_slams_is_not_accused():
    pump = 'pump = [{id = "pump", from = "feed", to = "flange", rated_flow = "30 m3/h", rated_head = "28 m"}]'
    text = ONE_HOUSING.replace('"15 m"', '"1 m"').replace('from = "feed"', 'from = "flange"')
    plant = parse_plant(pump + text).with_values({"pump.frequency": 50.0, "wash.pressure": 4.5e5})
    slow = plant.with_values({"check.closing_time": 0.15})
    standard = from_baseline(source(record(slow), plant), ("pump",), calibrate=None, progress=silent)
    recorded = source(record(slow.with_values({"pump.frequency": 25.0}), seed=1), plant)
    evidence = replace(recorded.subject(recorded.events[0]), speeds=(("pump", 0.5),))
    verdict = judge(standard, weigh(standard.situations, evidence), evidence)
    assert (verdict.outcome, verdict.faults) == ("cannot tell", ())
    assert "never slams check" in verdict.sentence


def two_trains(length):
    """The rig with a second housing beside the first, each after a branch. The second branch has this length."""
    branches = "".join(
        f'{{id = "to_{end}", from = "manifold", to = "{end}", length = "{size}", size = "PVC 50A"}},'
        for end, size in (("inlet", "2 m"), ("other_inlet", length))
    )
    housing = ONE_HOUSING[ONE_HOUSING.index("[[membrane]]") : ONE_HOUSING.index("[[backwash]]")]
    text = ONE_HOUSING.replace('"start", to = "inlet"', '"start", to = "manifold"').replace(
        "pipe = [", f"pipe = [{branches}"
    )
    text = text.replace('{id = "end", at = "end"}', '{id = "other_inlet", at = "other_inlet"}')
    return parse_plant(text + housing.replace('"housing"', '"other"').replace('"inlet"', '"other_inlet"'))


def test_the_turn_of_a_like_train_is_not_called_swapped_sensors():
    """The file's second branch is too long, so the other turn fits worse than a swap does."""
    plant, true = two_trains("3 m"), two_trains("2 m")
    recorded = source(record(true), plant)
    standard = from_plant(plant, healthy := recorded.subject(recorded.events[0]), ())
    standard.situations.adopt(Situation(), [healthy])
    verdict, *_ = judged_against(standard, true.with_values({"wash.membrane": "other"}))
    assert (verdict.outcome, verdict.faults) == ("cannot tell", ())
    assert "backwash of other" in verdict.sentence


def test_causes_that_fit_alike_are_given_together():
    """Just before the throttle, a hole does what a wider throttle does."""
    hole = {"id": "hole", "from": "end", "to": "ground", "bore": "10 mm"}
    verdict = verdict_on(with_entries(truth(), "orifice", [hole], tank=[{"id": "ground", "head": "0 m"}]))
    assert (verdict.cause, verdict.outcome, len(verdict.checks)) == (None, "alike", 3)
    assert {(x.cause, x.alternative) for x in verdict.faults} == {("leak", True), ("valve fault", True)}


@pytest.mark.parametrize(
    ("change", "elements"),
    [
        (lambda values: values[[1, 0, 2]], ("start", "inlet")),
        (lambda values: values * [[1], [0.8], [1]], ("inlet",)),
        (lambda values: values + [[0], [0], [25e3]], ("end",)),  # noqa: RUF005
    ],
)
def test_a_sensor_is_blamed_and_not_the_plant(change, elements):
    (fault,) = judged(misread(truth(), change))[1].faults
    assert (fault.cause, fault.elements) == ("sensor fault", elements)


def test_a_small_drift_of_the_zeros_is_no_fault():
    assert judged(misread(truth(), lambda values: values + np.array([[2e3], [-3e3], [1e3]])))[1].cause == "healthy"


def test_two_faults_at_once_are_both_named():
    verdict = judged(misread(cracked(truth(), "14 mm"), lambda values: values * [[1.3], [1], [1]]))[1]
    assert {each.cause for each in verdict.faults} == {"broken element", "sensor fault"}


def test_a_change_that_is_not_in_the_table_is_placed_but_not_named():
    verdict = verdict_on(truth().with_values({"supply.length": 9.0}))
    assert (verdict.cause, verdict.outcome, verdict.faults, verdict.fits) == (None, "changed", (), False)
    assert verdict.sentence.startswith("Changed, cause unknown")
    assert verdict.differences[0].sensor in verdict.sentence


def test_a_cause_that_is_left_out_is_not_replaced_by_another():
    finding, _ = judged(record(truth().with_values({"wash.duration": 0.1}), seed=1))
    assert decide(finding.ranking, without=["wrong operation or timing"]).outcome == "changed"


@cache
def with_no_baseline():
    healthy = source(record(housing_rig()), housing_rig())
    return from_plant(housing_rig(), healthy.subject(healthy.events[0]), ())


def judged_against(standard, plant):
    recorded = source(record(plant, seed=1), standard.situations.distribution.plant)
    evidence = recorded.subject(recorded.events[0])
    return judge(standard, weigh(standard.situations, evidence), evidence), recorded, evidence


def test_with_no_baseline_only_a_match_to_the_noise_is_healthy():
    assert judged_against(with_no_baseline(), housing_rig())[0].cause == "healthy"
    verdict, *_ = judged_against(with_no_baseline(), cracked(truth(), "3.5 mm"))
    assert (verdict.cause, verdict.outcome) == (None, "cannot tell")
    assert "own error could hide" in verdict.sentence


@pytest.mark.parametrize(("factor", "cause"), [(2.5, None), (12, "blocked membrane")])
def test_a_guess_explains_only_as_much_as_a_guess_may_be_wrong(factor, cause):
    true = housing_rig().with_values({"housing.resistance": factor * 1e11})
    fitted = SimpleNamespace(plant=true, calibrated=True, contradicted=(), parameters={})
    standard = replace(with_no_baseline(), fitted=fitted)
    verdict, recorded, evidence = judged_against(standard, true)
    assert verdict.cause == "blocked membrane"
    assert against_the_guesses(standard, verdict, recorded, evidence, None, silent).cause == cause


def test_a_crack_is_named_though_the_throttle_was_reset_to_keep_its_flow():
    plant = housing_rig().with_values({"throttle.initial_flow": 10 / 3600, "supply.minor_loss": 100.0})
    standard = from_baseline(source(record(plant), plant), (), calibrate=None, progress=silent)
    verdict, *_ = judged_against(standard, cracked(plant, "16 mm"))
    assert [(x.cause, x.size) for x in verdict.faults] == [("broken element", pytest.approx(0.016, rel=0.05))]
    assert "throttle was reset" in verdict.checks[-1]


def test_an_event_that_is_unlike_the_healthy_one_stays_at_its_onset():
    def shift(change):
        recorded, situations = source(misread(truth(), change), housing_rig()), standard().situations
        return situations.scorer(recorded.subject(recorded.events[0]), Situation()).signature.shift

    assert shift(lambda values: 6e5 - values) == pytest.approx(shift(lambda values: values), abs=0.01)


def test_only_the_crack_of_an_idle_housing_is_like_a_leak():
    twins = {(x.cause, *x.elements): x.twin for x in list_faults(skid(), 1e-3, 0.1) if x.unit == "mm"}
    assert [twins["broken element", f"housing_{n}"] for n in (1, 2)] == [None, "leak"]
    assert twins["leak", skid().link("housing_2").from_] == "broken element"
    assert twins["leak", "pump_outlet"] is None


@pytest.mark.parametrize(("viscosity", "twin"), [(1e-3, None), (1e-2, "viscosity rise")])
def test_in_a_thick_liquid_narrower_channels_in_every_housing_are_like_a_thicker_one(viscosity, twin):
    plant = skid().with_values({"fluid.model": "newtonian", "fluid.viscosity": viscosity})
    twins = {len(x.elements): x.twin for x in list_faults(plant, 1e-3, 0.1) if "are plugged" in x.wording}
    assert twins == {1: None, len(plant.membranes): twin}


def test_a_look_alike_is_given_even_where_it_was_not_tried():
    finding, _ = judged(record(truth().with_values({"throttle.kv": 20 / 3600}), seed=1))
    found = decide(finding.ranking, without=["leak"])
    assert (found.outcome, found.causes) == ("alike", ("valve fault", "leak"))


def test_the_smallest_crack_that_is_promised_does_show():
    finding, _ = judged(record(truth(), seed=1))
    bore = smallest_cracks(finding.ranking.scorer)["housing"]
    assert 0.001 < bore < 0.02
    assert verdict_on(cracked(truth(), f"{bore} m")).cause != "healthy"


@pytest.mark.parametrize("name", example_names())
def test_every_fault_makes_a_valid_plant(name):
    plant = parse_plant(example_text(name))
    faults = list_faults(plant, simulate(plant).time_step, 0.1 * plant.run.duration)
    library = Library(lambda: plant, None)
    for fault in {each.wording: each for each in faults}.values():
        ends = [Sized(fault, level) for level in (0, len(fault.sizes) - 1)]
        assert all(library.plant_with((each,)) != plant for each in ends), fault.wording
        assert "{" not in ends[0].description
    assert len({fault.cause for fault in faults}) >= (9 if name == "skid" else 5)


def test_a_pipe_has_no_membrane_to_break():
    assert "broken element" not in {each.cause for each in list_faults(rig(), 1e-3, 0.1)}


def test_a_recorded_speed_is_no_suspect():
    def causes(**metered):
        faults = list_faults(skid(), 1e-3, 0.1, **metered)
        return {(each.cause, each.twin) for each in faults if "worn pump" in (each.cause, each.twin)}

    assert causes() == {("worn pump", "wrong operation or timing"), ("wrong operation or timing", "worn pump")}
    assert causes(metered=["pump"]) == {("worn pump", None)}


@pytest.mark.parametrize(("word", "size"), [("lags", 0.02), ("rings", 30.0)])
def test_a_sensors_line_answers_as_its_differential_equation_does(word, size):
    times, pitch = np.arange(512) * 1e-3, 2 * np.pi * size
    line = 1e5 + 2e5 * np.clip((times - 0.1) / 0.02, 0, 1)
    fault = next(x for x in list_sensor_faults(rig().sensors[:1], 1e-3, 0.512, 3e5) if word in x.wording)
    system = ([1], [size, 1]) if word == "lags" else ([pitch**2], [1, 0.3 * pitch, pitch**2])
    assert fault.distorts(line[None], size, 0.0)[0] == pytest.approx(1e5 + lsim(system, line - 1e5, times)[1], abs=1e3)


def test_a_bin_holds_the_mean_of_the_trace():
    frame, times = Frame.over(0.1, 1.0, 1e-3), np.linspace(0, 3, 301)
    assert frame.means(times, 2 * times, 1.0) == pytest.approx(2 + 2 * frame.times)
    assert frame.means(times, 2 * times, 9.0) == pytest.approx(6)


@pytest.mark.parametrize("delay", [-0.0213, 0.0, 0.0007, 0.05])
def test_a_delay_is_found_to_a_fraction_of_a_bin(delay):
    frame = Frame.over(0.1, 1.0, 1e-3)
    model, seen = (np.tanh((frame.times[None] - 0.11 - late) / 0.01) for late in (0.0, delay))
    assert frame.delays(model[None], seen + 5, np.ones(1)) == pytest.approx(delay, abs=0.1 * frame.width)
    assert frame.delayed(model, delay) == pytest.approx(seen, abs=1e-3)


def test_the_jump_is_the_hammer_and_not_the_backwash():
    """The published readings at membrane 3, whose jump is 516 - 350 kPa."""
    times = np.arange(0, 0.2, 1e-3)
    pressures = np.interp(times, [0.02, 0.025, 0.05, 0.055, 0.07, 0.09, 0.15], [70, 440, 350, 516, 420, 340, 110])
    pressures[5] = np.nan
    assert hammer_jump(times, 1e3 * pressures, [0.02]) == pytest.approx(166e3)


def test_a_backwash_with_no_hammer_has_no_jump_but_the_same_rise_with_no_backwash_is_one():
    times = np.arange(0, 0.5, 1e-3)
    pressures = np.interp(times, [0.02, 0.025, 0.2, 0.3], [70e3, 440e3, 440e3, 70e3])
    assert hammer_jump(times, pressures, [0.02]) == 0
    assert hammer_jump(times, pressures, []) == pytest.approx(370e3)


def skid():
    return parse_plant(example_text("skid"))


def test_no_two_drifts_move_one_value():
    plant = skid()
    moved = [set(each.changes(plant, each.value(1.0))) for each in drifts_of(plant)]
    assert {"backwash.backwash_1.kv"} in moved
    assert sum(map(len, moved)) == len(set().union(*moved))


def test_the_supply_head_varies_above_its_tank_and_an_outfall_has_none():
    high_up = rig(supply__elevation=200.0, supply__head=230.0, drain__elevation=240.0, drain__head=240.0)
    assert changed(high_up, keys_for(supply_tanks(high_up), "depth"), 0.5) == {"tank.supply.head": [(0.0, 215.0)]}


def test_other_turns_follow_the_runs_pattern_and_their_own_entries():
    plant = skid()
    groups = [[each.id for each in group] for group in idle_groups(plant, ())]
    assert groups == [["housing_2"], ["housing_4"], ["housing_2", "housing_4"]]
    later = plant.with_values({"backwash_3.start": 60.0, "backwash_3.dose": 1e-3})
    (backwash,) = active_backwashes(backwashing_instead(later, [later.link("housing_3")]))
    assert (backwash.membrane, backwash.start, backwash.dose) == ("housing_3", 0.1, 1e-3)
    assert [each.backwash for each in screen_backwashes(later, run_for_loads(later))] == ["backwash_1"]


def test_another_turn_is_as_doubtful_as_the_one_that_it_copies():
    marked = {mark.key for mark in in_turn(skid(), ["housing_2"]).marks()}
    assert "backwash of housing_2.kv" in marked
    assert "backwash of housing_2.pressure" not in marked


def test_braces_in_a_name_do_not_take_a_faults_size():
    plant = parse_plant(ONE_HOUSING.replace('"inlet"', '"in{}let"'))
    pocket = next(x for x in list_faults(plant, 1e-3, 0.05) if x.elements == ("in{}let",) and x.unit == "L")
    assert pocket.describe(1e-3) == "in{}let holds a pocket of 1 L of air"


def test_long_times_are_written_out():
    assert Frame.over(0.0, 290.0, 0.03).when(15, 15) == "from 270 to 290 s into the event"
