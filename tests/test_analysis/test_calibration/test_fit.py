from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.plant.loading import parse_plant
from analysis.solver.simulate import simulate
from analysis.studies.calibration.estimates import ALIGNMENT
from analysis.studies.calibration.fit import calibrate
from analysis.studies.calibration.joint import housing_probes
from analysis.studies.calibration.parameters import choose_parameters
from analysis.studies.common.stored import Interval, stored_intervals, with_intervals
from analysis.studies.common.stored_distribution import distribution_of
from analysis.studies.common.trials import Grid
from recordings.errors import Cancelled, SurgescopeError
from recordings.recording import Channel, Recording
from tests.test_analysis.recorded import LEAD_IN, ONE_HOUSING, housing_rig, measured_rig, record, rig

SPEED = "line.wave_speed"


@pytest.mark.parametrize("factor", [0.55, 0.75, 1.33])
def test_a_wave_speed_far_off_does_not_lock_on_to_the_wrong_cycle(factor):
    model = rig(run__duration=6.0)  # some 16 cycles
    truth = factor * model.value(SPEED)
    result = calibrate(model, record(model.with_values({SPEED: truth})), [SPEED])
    assert result.parameters[SPEED].value == pytest.approx(truth, rel=1e-3)
    assert result.comparison.shift == pytest.approx(LEAD_IN, abs=1e-3)
    assert (result.before.quality, result.quality) == ("poor", "good")


def test_the_speed_of_a_square_wave_from_joukowsky():
    """The recording is the closed form, and owes nothing to the solver."""
    model, speed = rig(run__friction="none", gate__opening=[(0.1, 1), (0.1, 0)]), 530.0
    density, times = model.fluid.properties.density, np.arange(0, 2, 1e-3)
    rise = density * speed * model.value("gate.initial_flow") / (np.pi * model.value("line.bore") ** 2 / 4)
    wave = np.where(times < 1, 0, np.sign(np.sin(np.pi * (times - 1 + 1e-9) * speed / 80)))
    recording = Recording.from_arrays(times, density * 9.80665 * 30 + rise * wave, [Channel("valve", "Pa")])
    assert calibrate(model, recording, [SPEED]).parameters[SPEED].value == pytest.approx(speed, rel=3e-3)


@pytest.mark.parametrize(
    "truth",
    [
        {"fluid.air": 0.002},
        {"fluid.viscosity": 0.02},
        {"line.friction_factor": 0.05, "valve.response_time": 0.01},
        {"gate.opening.2.1": 0.19, "supply.head": 38.0},
    ],
    ids=["from zero", "twenty times", "not in the file", "a cell and a level"],
)
def test_any_number_can_be_fitted(truth):
    result = calibrate(rig(), record(rig().with_values(truth)), list(truth))
    assert {key: each.value for key, each in result.parameters.items()} == pytest.approx(truth, rel=0.04)


def test_a_creep_table_stands_for_its_compliances():
    model = rig(line__creep=[(0.05, 1e-10)])
    result = calibrate(model, record(rig(line__creep=[(0.05, 2e-11)])), ["line.creep"])
    assert result.parameters["line.creep.1.2"].value == pytest.approx(2e-11, rel=0.03)


def test_the_rows_of_a_creep_preset_can_be_fitted():
    truth = rig(line__creep=[(0.05, 2e-11), (0.5, 1.873e-11)])
    result = calibrate(rig(line__creep_preset="PVC"), record(truth), ["line.creep.1.2"])
    assert np.array(result.plant.value("line.creep")) == pytest.approx(
        np.array(truth.value("line.creep")), rel=0.03, abs=0
    )


def test_a_recording_that_missed_the_first_cycle_is_aligned_with_the_right_one():
    recording = record(rig(line__wave_speed=560.0, run__duration=2.0)).between(LEAD_IN + 0.4, 4.0)
    result = calibrate(rig(run__duration=2.0), recording, [SPEED])
    assert result.comparison.shift == pytest.approx(LEAD_IN, abs=1e-3)


def test_the_grid_puts_no_steps_in_the_wave_speed():
    model = rig(run__time_step=3e-3)
    grid = Grid.of(model, simulate(model))
    speeds = np.linspace(440, 450, 11)
    traces = [simulate(grid.apply(model.with_values({SPEED: speed}))).traces["valve"] for speed in speeds]
    changes = [np.linalg.norm(after - before) for before, after in pairwise(traces)]
    assert max(changes) < 1.5 * min(changes)


@pytest.mark.parametrize(
    ("truth", "group"),
    [
        ({"line.wall": 0.007, "line.modulus": 3.5e9}, ("line.wall", "line.modulus")),
        ({"gate.start": 0.2}, ("gate.start", ALIGNMENT)),
    ],
)
def test_values_that_make_up_for_each_other_are_named(truth, group):
    model = measured_rig(gate__closing_time=0.05, gate__start=0.1)
    result = calibrate(model, record(model.with_values(truth)), list(truth))
    assert result.inseparable == (group,)
    for key, each in result.parameters.items():
        assert each.low <= truth[key] <= each.high


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ({"gate__closing_time": 0.05, "gate__start": 0.1}, {"gate.start": 0.45}),
        ({"gate__opening": [(0.1, 1), (0.15, 0)]}, {"gate.opening.1.1": 0.3, "gate.opening.2.1": 0.35}),
    ],
    ids=["a start", "a schedule"],
)
def test_a_delay_of_the_whole_event_keeps_its_doubt(model, truth):
    model = measured_rig(**model)
    result = calibrate(model, record(model.with_values(truth)), list(truth))
    assert result.inseparable == ((*truth, ALIGNMENT),)
    assert all(each.low < truth[key] < each.high < 3 and not each.determined for key, each in result.parameters.items())
    assert not any("no effect" in note for note in result.notes)


def test_a_wave_speed_and_free_air_are_not_determined_together():
    truth = {SPEED: 500.0, "fluid.air": 0.001}
    result = calibrate(measured_rig(), record(rig().with_values(truth)), list(truth))
    assert all(each.low <= truth[key] <= each.high and not each.determined for key, each in result.parameters.items())
    assert result.inseparable == ((SPEED, "fluid.air"),)
    assert not any("no effect" in note for note in result.notes)


def test_a_given_shift_makes_a_start_time_known():
    model = rig(gate__closing_time=0.05, gate__start=0.1)
    result = calibrate(model, record(model.with_values({"gate.start": 0.2})), ["gate.start"], shift=LEAD_IN)
    assert result.parameters["gate.start"].value == pytest.approx(0.2, abs=1e-3)
    assert not result.inseparable


def test_a_value_without_effect_stays_and_says_so():
    result = calibrate(rig(), record(rig()), ["line.rating"])
    rating = result.parameters["line.rating"]
    assert rating.value == pytest.approx(rating.start, rel=0.01)
    assert not rating.determined
    assert "has no effect" in result.notes[0]


@pytest.mark.parametrize(("pressure", "is_warned"), [(3e5, True), (6e5, False)])
def test_the_time_of_a_check_valve_that_was_never_slammed_is_not_trusted(pressure, is_warned):
    plant = housing_rig().with_values({"wash.pressure": pressure})
    result = calibrate(plant, record(plant), ["check.closing_time"], probes=())
    assert any("never slammed check" in note for note in distribution_of(result.plant).notes) == is_warned


def test_a_fit_like_a_thicker_liquid_finds_that_viscosity():
    fluid = '[fluid]\nmodel = "newtonian"\nviscosity = "5 mPa*s"  # assumed'
    plant = parse_plant(ONE_HOUSING.replace('fluid = {model = "newtonian", viscosity = "5 mPa*s"}', "") + fluid)
    thicker = plant.with_values({"fluid.viscosity_factor": 2.2})
    result = calibrate(plant, record(thicker), probes=(), like=thicker)
    assert result.calibrated
    assert result.plant.value("fluid.viscosity") == pytest.approx(0.011, rel=0.15)


def test_bounds_hold_and_a_bad_fit_is_called_bad():
    result = calibrate(rig(), record(rig(line__wave_speed=250.0)), ["line.wave_speed=420m/s:460m/s"])
    assert 420 <= result.parameters[SPEED].low <= result.parameters[SPEED].high <= 460
    assert result.quality == "poor"
    assert "badly" in result.verdict


def test_zeros_and_clipping_do_not_bias_the_fit():
    recording = record(rig(gate__initial_flow=0.0035), offset=30e3, limits=(-1e5, 6e5))
    result = calibrate(rig(), recording, ["gate.initial_flow"], zeros=True)
    assert result.parameters["gate.initial_flow"].value == pytest.approx(0.0035, rel=0.01)
    assert result.zeros == pytest.approx({"valve": 30e3, "middle": 30e3}, abs=1e3)


def test_several_events_are_fitted_and_the_rest_test_the_fit():
    model, key = housing_rig(), "wash.pressure"
    usual, odd = (model.with_values({key: pressure}) for pressure in (4.5e5, 8e5))
    result = calibrate(model, record(usual, usual, odd), [key], use=[1, 2])
    assert result.parameters[key].value == pytest.approx(4.5e5, rel=0.01)
    assert [[each.event.number for each in group] for group in (result.fitted, result.held_out)] == [[1, 2], [3]]
    assert any("match worse" in note for note in result.notes)
    assert not any("disagree" in note for note in result.notes)

    inside, truth = result.virtual["housing@0.5 m"], simulate(usual, probes=["housing@0.5 m"])
    assert inside.max.low < truth.probes["housing@0.5 m"].max < inside.max.high < 1.1 * inside.max.value
    there = np.interp(inside.times - LEAD_IN, truth.time, truth.traces["housing@0.5 m"])
    assert np.mean((inside.low < there) & (there < inside.high)) > 0.9


def test_events_that_disagree_widen_the_interval_and_say_so():
    key, flows = "gate.initial_flow", (0.0026, 0.003)
    recording = record(*(rig(gate__initial_flow=flow, run__duration=2.0) for flow in flows))
    result = calibrate(measured_rig(), recording, [key, SPEED], use=[1, 2])
    flow, speed = result.parameters.values()
    assert flow.low < 1.005 * flows[0] < 0.995 * flows[1] < flow.high
    assert speed.high - speed.low < 0.06 * speed.value  # the length is known to 1 %
    assert [note.partition(":")[0] for note in result.notes if "disagree" in note] == [
        f"The events disagree about {key}"
    ]


def test_a_band_does_not_take_the_sensors_noise_for_an_error_of_the_model():
    noise, place = 8e3, "line@10 m"
    virtual = calibrate(measured_rig(), record(rig(), noise=noise), [SPEED], probes=[place]).virtual[place]
    truth = simulate(rig(), probes=[place])
    there = np.interp(virtual.times - LEAD_IN, truth.time, truth.traces[place])
    assert np.mean((virtual.low <= there) & (there <= virtual.high)) > 0.9
    assert np.median(virtual.high - virtual.values) < 1.2 * noise  # the noise's own band is 1.96


def test_a_band_holds_the_highest_pressures_in_a_housing_that_is_modelled_a_little_wrong():
    model, place = housing_rig(), "housing@0.5 m"
    plant = model.with_values({"housing.segments": 3, "housing.fouling": 0.9e13, "wash.opening_time": 0.022})
    virtual = calibrate(model, record(plant), ["wash.pressure"]).virtual[place]
    truth = simulate(plant, probes=[place])
    there = np.interp(virtual.times - LEAD_IN, truth.time, truth.traces[place])
    highest = there > there.min() + 0.8 * np.ptp(there)
    assert np.mean(((virtual.low <= there) & (there <= virtual.high))[highest]) > 0.9
    assert virtual.max.low < there.max() < virtual.max.high


def test_virtual_sensors_stay_inside_a_housing_that_the_fit_shortens():
    probes = housing_probes(housing_rig(), housing_rig().with_values({"housing.length": 0.8}))
    assert probes[2] == "housing@0.76 m"


def test_progress_rises_to_one_and_can_cancel():
    shares, recording = [], record(rig())
    calibrate(rig(), recording, [SPEED], progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share):
        if share > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        calibrate(rig(), recording, [SPEED], progress=cancel)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sampled_from([SPEED, "fluid.air", "supply.head", "fluid.temperature"]), st.floats(-4, 4))
def test_a_position_gives_an_allowed_value_and_back(key, position):
    (parameter,) = choose_parameters(rig(), [key])
    move, (low, high) = position * parameter.spread, map(parameter.move_to, (parameter.low, parameter.high))
    assert rig().quantity(key).low <= parameter.at(move) <= rig().quantity(key).high
    assert parameter.move_to(parameter.at(move)) == pytest.approx(min(max(move, low), high), abs=1e-6)


def test_intervals_are_kept_in_the_comments_beside_the_users_own():
    intervals = {
        "line.length": Interval(41.0, 40.5, 41.5, {"fluid.air": -0.8, SPEED: 0.1}),
        "fluid.air": Interval(0.001, 0.0, 0.002),
        "gate.opening.1.1": Interval(0.11, 0.1, 0.12),
        "gate.opening.2.1": Interval(0.2, 0.19, 0.21),
        "sensor.response_time": Interval(0.002, 0.001, 0.003),
        "supply.head": Interval(31.0, 30.0, 32.0),
    }
    fitted = with_intervals(with_intervals(rig(), intervals), intervals)
    assert (
        '"41 m"  # fitted: 95% interval 40.5 m to 41.5 m, correlation -0.800 with fluid.air | assumed\n' in fitted.text
    )
    assert all(line.partition("#")[2].strip() in fitted.text for line in rig().text.splitlines())
    found = stored_intervals(parse_plant(fitted.text))
    assert found.keys() == intervals.keys()
    for key, each in intervals.items():
        assert (found[key].value, found[key].low, found[key].high) == pytest.approx((each.value, each.low, each.high))
    assert found["line.length"].correlations == {"fluid.air": -0.8}
    assert "line.length" not in stored_intervals(fitted.with_values({"line.length": 41.2}))
    assert "line.length" not in stored_intervals(parse_plant(fitted.text.replace('"41 m"', '"60 m"')))
    assert stored_intervals(rig()) == {}


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ([], "nothing to fit"),
        (["line.wave_sped"], "wave_speed"),
        (["run.time_step"], "grid"),
        (["line.size"], "not a single number"),
        (["gate.opening"], "gate.opening.2.1"),
        ([SPEED, "pipe.wave_speed"], "same value"),
        (["line.wave_speed=500m/s"], "LOW:HIGH"),
        (["line.wave_speed=400:500"], "no unit"),
        (["line.wave_speed=500m/s:400m/s"], "rising order"),
        (["valve.offset"], "zeros=True"),
        (["valve.distance"], "at a node"),
        (["fluid.index"], "viscosity_factor"),
        (["line.creep"], '"line.creep_preset": "PVC"'),
    ],
)
def test_what_cannot_be_fitted_is_refused(fit, message):
    with pytest.raises(SurgescopeError, match=message):
        choose_parameters(rig(), fit)
