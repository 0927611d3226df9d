import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lsim

import surgescope
from analysis.plant.loading import parse_plant
from analysis.studies.common import comparison as study
from analysis.studies.common.observed import observe
from recordings.recording import Channel, Gap, Recording
from tests.test_analysis.transients import LINE, clock, noise, recorded

PLANT = parse_plant(LINE).with_values({"run.friction": "unsteady"})


@pytest.fixture(scope="module")
def run():
    return surgescope.simulate(PLANT)


def played(run, times, shift, name="valve"):
    return np.interp(times - shift, run.time, run.traces[name]) / 1e3


def replayed(run, times, shift, size=1.0):
    lines = [played(run, times, shift, name) + noise(times, size, seed) for seed, name in enumerate(run.traces)]
    return recorded(times, *lines, names=list(run.traces))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(shift=st.floats(-0.08, 20))
def test_the_shift_is_found_to_a_twentieth_of_a_sample(run, shift):
    result = surgescope.compare(PLANT, replayed(run, clock(shift + 1), shift), simulation=run)
    assert result.shift == pytest.approx(shift, abs=5e-5)
    assert result.sensors["valve"].rmse == pytest.approx(1e3, rel=0.15)
    assert result.quality == "good"


@pytest.mark.parametrize("speed", [900, 1150, 1500])
def test_a_wrong_wave_speed_aligns_on_the_right_cycle_and_is_not_called_good(run, speed):
    recording = recorded(clock(4), played(run, clock(4), 3.0), names=["valve"])
    result = surgescope.compare(PLANT.with_values({"line.wave_speed": speed}), recording)
    assert result.shift == pytest.approx(3.0, abs=0.05)  # a quarter of the period
    assert result.quality != "good"


def test_a_recording_that_missed_the_first_waves_is_placed_within_the_run(run):
    result = surgescope.compare(PLANT, replayed(run, clock(0.55), -0.4303), simulation=run)
    assert result.shift == pytest.approx(-0.4303, abs=1e-4)


def test_lag_and_skew_are_allowed_for(run):
    times, skew = clock(2), 0.0007
    departure = run.traces["valve"] - run.traces["valve"][0]
    lagged = (run.traces["valve"][0] + lsim(([1], [0.004, 1]), departure, run.time)[1]) / 1e3
    lines = [played(run, times, 1.0, "p30"), np.interp(times + skew - 1.0, run.time, lagged)]
    recording = Recording.from_arrays(times, lines, [Channel("p30", "kPa"), Channel("valve", "kPa", skew=skew)])
    result = surgescope.compare(PLANT.with_values({"sensor.valve.response_time": "4 ms"}), recording)
    assert result.shift == pytest.approx(1.0, abs=2e-6)
    assert max(score.rmse for score in result.sensors.values()) < 50
    assert surgescope.compare(PLANT, recording).sensors["valve"].rmse > 10e3


def test_an_offset_is_scored_and_named_but_does_not_move_the_shift(run):
    recording = recorded(clock(2), played(run, clock(2), 1.0) + 100, names=["valve"])
    result = surgescope.compare(PLANT, recording, simulation=run)
    score = result.sensors["valve"]
    assert result.shift == pytest.approx(1.0, abs=1e-5)
    assert (score.rmse, score.peak_error, score.bias) == pytest.approx((100e3, -100e3, -100e3), rel=1e-3)
    assert any("100 kPa above" in note for note in result.notes)


def test_gaps_missing_values_and_irregular_times_on_a_large_clock(run):
    times = np.sort(np.random.default_rng(0).uniform(0, 2, 3000))
    times = times[(times < 1.4) | (times > 1.5)]
    line = played(run, times, 1.0)
    line[::17] = np.nan
    recording = recorded(times + 1e6, line, names=["valve"], gaps=(Gap(1e6 + 1.4, 1e6 + 1.5),))
    result = surgescope.compare(PLANT, recording, simulation=run)
    assert result.shift - 1e6 == pytest.approx(1.0, abs=2e-5)
    assert result.sensors["valve"].rmse < 500


def test_one_event_or_all_of_a_long_recording(run):
    times, steady = clock(300), run.traces["valve"][0] / 1e3
    shifts, gains = [20.0004, 130.0, 250.5], [1.0, 1.2, 0.9]
    fades = [np.clip((shift + 1 - times) / 0.05, 0, 1) for shift in shifts]
    waves = [g * fade * (played(run, times, s) - steady) for s, g, fade in zip(shifts, gains, fades, strict=True)]
    recording = recorded(times, steady + sum(waves) + noise(times), names=["valve"])
    result = surgescope.compare(PLANT, recording, all_events=True, simulation=run)
    assert result.event.number == 2
    assert [each["shift"] for each in result.summary()["events"]] == pytest.approx(shifts, abs=2e-4)
    assert surgescope.compare(PLANT, recording, event=3, simulation=run).shift == pytest.approx(250.5, abs=2e-4)
    by_hand = surgescope.compare(PLANT, recording, shift="20.01 s", simulation=run)
    assert (by_hand.shift, by_hand.event.number) == (20.01, 1)


def test_a_shift_is_found_from_one_near_it(run):
    observed = observe(PLANT, replayed(run, clock(1.5), 0.5, size=0))
    model = study.as_sensed(run, PLANT, observed.sensors)
    assert study.find_shift(model, observed, near=0.503) == pytest.approx(0.5, abs=1e-6)


def test_a_quiet_recording_fits_badly(run):
    result = surgescope.compare(PLANT, recorded(clock(3), 588 + noise(clock(3)), names=["valve"]), simulation=run)
    assert (result.event, result.quality) == (None, "poor")
    assert "fits badly" in result.verdict


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["CH1"], {}, 'map={"CH1": "p10"}'),
        (["valve"], {"event": 2}, "from 1 to 1"),
        (["valve"], {"shift": "50 s"}, "misses the rows"),
        (["valve"], {"shift": "3"}, "no unit"),
    ],
)
def test_bad_input_names_the_cure(run, names, options, message):
    with pytest.raises(surgescope.SurgescopeError, match=message):
        surgescope.compare(PLANT, recorded(clock(2), played(run, clock(2), 1), names=names), simulation=run, **options)


def test_the_report_keeps_names_as_text_and_needs_no_other_file(tmp_path):
    name = "<script>膜 $x^$ &"
    plant = parse_plant(f'title = "<b>x</b>"\n{LINE}'.replace('id = "valve"', f'id = "{name}"'))
    path = tmp_path / "report.html"
    surgescope.compare(plant, surgescope.simulate(plant).recording(), report=path)
    page = path.read_text(encoding="utf-8")
    assert "&lt;script&gt;膜 $x^$ &amp;" in page
    assert not re.search("<script|<b>|https?:", page)
    assert "Simulated data." in page
    overlay, diagram, _ = (ElementTree.fromstring(base64.b64decode(x)) for x in re.findall('base64,([^"]+)', page))
    assert name in overlay.itertext() and name in diagram.itertext()
    with pytest.raises(surgescope.SurgescopeError, match="force=True"):
        surgescope.compare(plant, "absent.csv", report=path)


def test_the_report_tells_of_a_fall_below_the_minimum(run, tmp_path):
    plant = PLANT.with_values({"line.min_pressure": run.traces["valve"].min() + 20e3})
    surgescope.compare(plant, run.recording(), simulation=run, report=tmp_path / "report.html")
    assert "A pressure fell below its minimum." in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:column separation")
def test_the_measured_adelaide_trace_aligns_on_its_first_plateau(cli, shared):
    plant, trace = shared / "plants/adelaide.toml", shared / "data/adelaide/valve-1.40.csv"
    result = cli("compare", plant, trace, "--map", "p_gauge_kPa=valve", "--offset", "-80kPa", "--json").json
    assert abs(result["shift"]) < 0.005  # the trace begins as the valve shuts, which takes 9 ms
    assert result["recording_origin"] == "measured"
    overlay = surgescope.compare(
        plant, surgescope.open_recording(trace, map="p_gauge_kPa=valve", offset="-80 kPa")
    ).overlays["valve"]
    plateau = (overlay.times > 0.012) & (overlay.times < 0.052)
    assert overlay.simulated[plateau] == pytest.approx(overlay.measured[plateau], rel=0.05)


def test_a_zero_error_larger_than_the_waves_does_not_move_the_shift(run):
    times = clock(1.4)
    recording = recorded(times, 3000 + played(run, times, 0.37), names=["valve"])
    assert surgescope.compare(PLANT, recording, simulation=run, events=[]).shift == pytest.approx(0.37, abs=1e-4)
