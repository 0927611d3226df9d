import numpy as np
import pytest

import surgescope
from analysis.plant.loading import parse_plant
from surgescope.examples import example_text
from tests.test_analysis.transients import LINE, background, clock, noise, recorded, ring


@pytest.fixture
def logged(tmp_path):
    times = clock(12)
    line = background(times) + ring(times, 3, 100) + ring(times, 8, 900)
    surgescope.save_recording(recorded(times, line, names=["valve"]), tmp_path / "log.csv")
    return tmp_path / "log.csv", times, line


def test_json_is_in_pascals_and_seconds(cli, logged):
    path, times, line = logged
    first, second = cli("events", path, "--json").json["events"]
    assert (first["start"], second["start"]) == pytest.approx((3, 8), abs=0.01)
    measures = second["channels"]["valve"]
    assert (measures["peak"], measures["peak_time"]) == pytest.approx((1e3 * line.max(), times[line.argmax()]))
    assert measures["baseline"] == pytest.approx(1e3 * line[7500:7900].mean(), abs=2e3)


def test_the_summary_shows_a_rating_that_was_passed(cli, logged, tmp_path):
    (tmp_path / "line.toml").write_text(LINE, encoding="utf-8")
    lines = cli("events", logged[0], "--plant", tmp_path / "line.toml").out.splitlines()
    assert lines[0].startswith("2 events in 11.999 s of measured data")
    assert [line.split()[0] for line in lines if "OVER RATING" in line] == ["2"]


@pytest.mark.parametrize("most_listed", [200, 1])
def test_a_fall_below_the_pipes_minimum_is_marked(cli, tmp_path, monkeypatch, most_listed):
    monkeypatch.setattr("surgescope.commands.events.MOST_LISTED", most_listed)
    times, log, plant = clock(12), tmp_path / "log.csv", tmp_path / "line.toml"
    line = background(times) + ring(times, 3, 40) + ring(times, 8, 150)
    surgescope.save_recording(recorded(times, line, names=["valve"]), log)
    least = round(line.min() + 20)
    plant.write_text(LINE.replace('bore = "50 mm"', f'bore = "50 mm", min_pressure = "{least} kPa"'), encoding="utf-8")
    said = cli("events", log, "--plant", plant).out
    assert [line.split()[0] for line in said.splitlines() if "UNDER MINIMUM" in line] == ["2"]
    assert f"valve fell below its minimum pressure of {least}" in said and "OVER RATING" not in said
    events = surgescope.find_events(log, plant)
    assert [(each.under_minimum, each.exceeded) for each in events] == [(False, False), (True, False)]
    assert events[1].summary()["channels"]["valve"]["min_pressure"] == pytest.approx(1e3 * least)


@pytest.mark.parametrize(("flags", "cure"), [(["--threshold", "-5kPa"], "above zero"), (["--event", "3"], "1 to 2")])
def test_bad_flags_are_refused(cli, logged, flags, cure):
    outcome = cli("events", logged[0], *flags)
    assert outcome.status == 2
    assert cure in outcome.err


@pytest.mark.parametrize("logger", ["daqami", "graphtec", "hioki", "keyence"])
def test_six_rows_from_a_logger_are_enough(cli, shared, logger):
    (event,) = cli("events", shared / f"data/logger-layouts/{logger}.csv", "--json").json["events"]
    assert [each["peak"] for each in event["channels"].values()] == pytest.approx([536e3, 516.2e3])


def test_the_measured_adelaide_trace_is_one_cavity_collapse(cli, shared):
    (event,) = cli("events", shared / "data/adelaide/valve-1.40.csv", "--offset", "-80kPa", "--json").json["events"]
    assert (event["kind"], event["lead_in"]) == ("cavity collapse", False)
    assert event["channels"]["p_gauge_kPa"]["peak"] == pytest.approx(2020e3, rel=0.01)


def test_a_capture_gives_the_events_that_have_left_its_ring(tmp_path):
    result = surgescope.record(None, tmp_path / "capture", duration="45 s", ring="2 s", paced=False)
    assert len(surgescope.find_events(tmp_path / "capture")) == len(result.events) > 2


def test_a_capture_brings_its_own_plant_and_says_so(cli, tmp_path):
    plant, capture = tmp_path / "line.toml", tmp_path / "capture"
    plant.write_text(LINE, encoding="utf-8")
    surgescope.record(plant, capture, duration="3 s", paced=False)
    own, given = (cli("events", capture, "--json", *flags).json for flags in ((), ("--plant", plant)))
    assert (own["plant"], given["plant"]) == ("stored", "given")
    assert own["events"] == given["events"]
    assert surgescope.find_events(capture)[0].source.elements == ("gate",)
    assert "stored with the recording" in cli("events", capture).out


@pytest.mark.filterwarnings("ignore::recordings.errors.SurgescopeWarning")
@pytest.mark.parametrize("size", [0.0, 2.0])
def test_a_pump_trip_on_a_long_main_is_one_event_without_its_plant(size):
    run = surgescope.simulate(parse_plant(example_text("force-main")).with_values({"run.duration": 100.0}))
    times = clock(140, 200)
    lines = [np.interp(times - 40, run.time, each) / 1e3 + noise(times, size) for each in run.traces.values()]
    assert [event.kind for event in surgescope.find_events(recorded(times, *lines))] == ["pump trip"]
