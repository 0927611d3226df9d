import numpy as np
import pytest

from analysis.plant.loading import parse_plant
from analysis.signals.scan import find_events
from analysis.solver.simulate import simulate
from surgescope.examples import example_text
from tests.test_analysis.transients import clock, noise, pulse, ramp, recorded, ring

T = clock(5)
SLAM = 300 * (T > 1.2) * np.exp(-np.maximum(T - 1.2, 0) / 0.05) * np.cos(2 * np.pi * 28 * (T - 1.2))
SHAPES = {
    "plain backwash": [pulse(T, 1)],
    "backwash with hammer": [pulse(T, 1) + SLAM],
    "check-valve slam": [-150 * ramp(T, 1, 0.15) + SLAM],
    "valve closure": [ring(T, 1, 200)],
    "pump trip": [-200 * ramp(T, 1, 0.5)],
    "pump start": [200 * ramp(T, 1, 0.5)],
    "cavity collapse": [np.maximum(ring(T, 1, -900, 4, 0.3), -398)],
    "unknown": [ring(T, 1, -100, 5)],
}


@pytest.mark.parametrize("kind", SHAPES)
def test_each_rule_names_its_shape(kind):
    (event,) = find_events(recorded(T, *(300 + line + noise(T) for line in SHAPES[kind])))
    assert event.kind == kind


@pytest.mark.parametrize(("floor", "kind"), [(-98, "backwash with hammer"), (0, "plain backwash")])
def test_a_collapse_after_a_backwash_is_hammer_though_it_is_no_steeper_than_the_rise(floor, kind):
    line = np.interp(T, [1, 1.01, 1.3, 1.36, 1.39, 1.4, 1.42], [100, 600, 500, floor, floor, 200, 100])
    (event,) = find_events(recorded(T, line + noise(T)))
    assert (event.kind, "a cavity collapses" in event.reason) == (kind, floor < 0)


def test_a_slow_rise_on_one_side_and_a_fall_on_the_other_is_a_valve():
    (event,) = find_events(recorded(T, 300 + 200 * ramp(T, 1, 0.5), 300 - 120 * ramp(T, 1, 0.5)))
    assert event.kind == "valve closure"


@pytest.mark.parametrize(
    ("values", "kind", "elements"),
    [
        ({}, "backwash with hammer", {"housing_1", "housing_3"}),
        ({"pump.frequency": "40 Hz", "backwash_1.enabled": False}, "plain backwash", {"housing_3"}),
        (
            {"backwash.enabled": False, "throttle.start": 0.1, "throttle.closing_time": 0.1},
            "valve closure",
            {"throttle"},
        ),
        ({"backwash.enabled": False, "pump.trip": 0.1, "pump.inertia": 0.003}, "pump trip", {"pump"}),
    ],
)
def test_events_of_the_simulated_skid_are_named_and_placed(values, kind, elements):
    skid = parse_plant(example_text("skid"))
    (event,) = find_events(simulate(skid.with_values(values)).recording(), skid)
    assert (event.kind, set(event.source.elements)) == (kind, elements)


def test_trans_membrane_pressure_is_feed_less_permeate():
    skid = parse_plant(example_text("skid"))
    run = simulate(skid)
    (event,) = find_events(run.recording(), skid)
    difference = run.traces["membrane_3"] - run.traces["permeate_3"]
    measured = event.trans_membrane["housing_3"]
    assert (measured.baseline, measured.min) == pytest.approx((difference[0], difference.min()), rel=0.01)
    assert not measured.assumed
    assert event.trans_membrane["housing_2"].assumed
    assert "housing_1" not in event.trans_membrane  # backwashed, with no permeate sensor


def test_a_rise_that_stays_where_it_began_is_no_backwash_though_it_passes_elsewhere():
    times = clock(6)
    at_valve = 100 + pulse(times, 3, 400, 0.2) + 110 * ramp(times, 3, 0.03)
    upstream = [150 + pulse(times, 3 + delay, 300, 0.2) for delay in (0.01, 0.02)]
    (event,) = find_events(recorded(times, at_valve + noise(times), *upstream))
    assert "backwash" not in event.kind


@pytest.mark.parametrize(("rate", "doubted"), [(100, True), (1000, False)])
def test_a_slow_logger_cannot_clear_a_backwash_of_hammer(rate, doubted):
    times = clock(10, rate)
    (event,) = find_events(recorded(times, 100 + pulse(times, 5) + noise(times)))
    assert (event.kind, "too low" in event.reason) == ("plain backwash", doubted)
