import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.plant.loading import parse_plant
from analysis.signals.scan import find_events
from recordings.recording import Channel, Recording
from tests.test_analysis.transients import LINE, clock, noise, ramp, recorded, ring
from validation import event_cases
from validation.events import trial

PLACES = {"p10": 10, "p30": 30, "valve": 60}
RATE = 5000


def wave_from(place, speed, skew=0.0):
    times = clock(2, RATE)
    channels = [Channel(name, "kPa", skew=skew * number) for number, name in enumerate(PLACES)]
    lines = [
        600 + ring(times + channel.skew, 1 + abs(PLACES[channel.name] - place) / speed) + noise(times, 0.5, seed)
        for seed, channel in enumerate(channels)
    ]
    return Recording.from_arrays(times, lines, channels)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(14, 56), st.floats(1140, 1260))
def test_a_wave_from_between_the_sensors_is_placed_within_a_sample_s_travel(place, speed):
    (event,) = find_events(wave_from(place, speed), parse_plant(LINE))
    assert event.source.elements == ("line",)
    assert event.source.distance == pytest.approx(place, abs=speed / RATE)


def test_the_wave_speed_is_corrected_for_skew():
    (event,) = find_events(wave_from(60, 1100, skew=1e-3), parse_plant(LINE))
    assert event.source.elements == ("gate",)
    assert event.wave_speeds == pytest.approx({"valve to p30": 1100, "p30 to p10": 1100}, rel=0.01)


def test_a_wave_from_outside_the_sensors_is_not_given_a_false_place():
    (event,) = find_events(wave_from(3, 1200), parse_plant(LINE))
    assert event.source.description.endswith("or beyond")
    assert event.source.distance == pytest.approx(10, abs=0.3)


def test_with_no_plant_the_first_channel_is_named():
    times = clock(3)
    (event,) = find_events(recorded(times, 400 + ring(times, 1.02), 400 + ring(times, 1.0)))
    assert (event.source.description, event.wave_speeds) == ("nearest to p2", {})


def test_a_faint_forerunner_at_one_sensor_does_not_slow_the_wave():
    times = clock(2, RATE)
    lines = [600 + ring(times, 1 + (60 - place) / 1200) + noise(times, 0.2) for place in PLACES.values()]
    lines[-1] += 8 * ramp(times, 0.997, 0.003)
    (event,) = find_events(recorded(times, *lines, names=list(PLACES)), parse_plant(LINE))
    assert event.wave_speeds["valve to p30"] == pytest.approx(1200, rel=0.015)


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param(event_cases.pump_start, [14, 188], id="pulsation hides the foot of a slow rise"),
        pytest.param(event_cases.pump_trip, [12, 547], id="the inlet hardly leaves its noise"),
        pytest.param(event_cases.pump_trip, [13, 126], id="two spikes come close together"),
        pytest.param(event_cases.slam, [12, 102], id="the fall before a slam is small at the liveliest sensor"),
    ],
)
def test_what_a_pump_begins_is_placed_at_the_pump_though(scenario, seed):
    found = trial(scenario, np.random.default_rng(seed))
    assert found.origin_error == 0
    assert found.event.kind != "unknown"
