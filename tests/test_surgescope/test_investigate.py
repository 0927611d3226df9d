import hashlib
import re
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

import surgescope
from analysis.physics.membrane import UPPER_BOUND, Housing, element_loads
from analysis.plant.loading import parse_plant
from analysis.studies.acceptance.hashes import recording_input
from analysis.studies.causes.provenance import hash_inputs
from recordings.progress import silent
from recordings.recording import Recording
from tests.test_analysis.recorded import ONE_HOUSING, cracked, housing_rig, record, rig, runs_shared  # noqa: F401


def test_the_report_finds_the_event_and_its_cause(cli, tmp_path):
    plant, logged, report = tmp_path / "skid.toml", tmp_path / "run.h5", tmp_path / "report.html"
    limited = ONE_HOUSING.replace('at = "end"}', 'at = "end", min_pressure = "250 kPa"}')
    plant.write_text('title = "<b>A & B</b>"\n' + limited, encoding="utf-8")
    healthy = housing_rig()
    surgescope.save_recording(record(healthy, healthy.with_values({"wash.pressure": 9e5}), healthy), logged)
    found = cli("investigate", plant, logged, "-o", report, "--json").json
    assert (found["event"]["number"], found["cause"]) == (2, "wrong operation or timing")
    assert [(each["event"], each["cause"]) for each in found["other_events"]] == [(1, "healthy"), (3, "healthy")]
    assert any(each["converged"] is not None for each in found["simulated_margins"])
    screening = found["backwash_screening"][0]
    assert screening["ratio"] == pytest.approx(5e-3 / screening["main_flow"])

    page = report.read_text(encoding="utf-8")
    assert re.findall("<h2.*?>(.*)</h2>", page) == [
        "Finding", "What could not be seen", "Plant", "The worst event", "Envelopes against ratings",
        "What the membranes felt", "Causes", "The other events", "Assumptions", "Inputs",
    ]  # fmt: skip
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page for path in (plant, logged))
    assert all(each.name.replace("'", "&#39;") in page for each in element_loads(Housing()))
    assert all(text in page for text in (UPPER_BOUND, "Simulated data", "rating was exceeded", "housing (resistance)"))
    assert "A pressure fell below its minimum in event 1" in page and "below its minimum at end." in page
    assert "<b>" not in page
    first_page = re.sub("<img.*?>", "", page.partition("What could not be seen")[0].partition("<body>")[2])
    assert not re.search(f"{UPPER_BOUND}|skin|rival|score|residual|--|e-0", first_page)
    assert re.findall("<h3>(.*)</h3>", first_page) == [
        "What happened, and when", "How sure this is", "What to check", "What to do",
    ]  # fmt: skip
    assert "2 look healthy." in page
    assert not re.search(r'(src|href)="(?!data:)', page)

    assert cli("investigate", plant, logged, "-o", report).status == 2


def test_a_plain_pipe_is_investigated_without_membranes(cli, tmp_path):
    plant, logged, report = tmp_path / "rig.toml", tmp_path / "run.csv", tmp_path / "report.html"
    plant.write_text(rig().text, encoding="utf-8")
    surgescope.save_recording(record(rig(fluid__air=0.003), seed=1), logged)
    surgescope.save_recording(record(rig()), tmp_path / "healthy.csv")
    outcome = cli("investigate", plant, logged, "--baseline", tmp_path / "healthy.csv", "-o", report)
    assert outcome.out.startswith("The most likely cause is trapped air")
    assert "membrane" not in report.read_text(encoding="utf-8").partition("<h2>Causes")[2]


def two_turns():
    """The housing rig with a second housing, and the same with that one backwashed."""
    housing = ONE_HOUSING[ONE_HOUSING.index("[[membrane]]") : ONE_HOUSING.index("[[backwash]]")]
    second = housing.replace('"housing"', '"second"').replace('"inlet"', '"end"').replace('"outlet"', '"last"')
    listed = parse_plant(ONE_HOUSING.replace('from = "end", to = "drain"', 'from = "last", to = "drain"') + second)
    return listed, listed.with_values({"wash.membrane": "second"})


def test_a_long_capture_tells_when_the_element_broke_and_why_that_backwash_was_harder():
    """In the second housing's turn, the crack in the first is only like a leak."""
    turns = two_turns()
    hard, broken = turns[0].with_values({"wash.pressure": 8e5}), [cracked(each, "12 mm") for each in reversed(turns)]
    result = surgescope.investigate(turns[0], record(*turns, *turns, hard, *broken, broken[0]))
    found = result.summary()
    assert [(each["cause"], each["elements"]) for each in found["faults"]] == [("broken element", ("housing",))]
    assert (found["basis"], result.event.number) == ("earlier events", 7)
    (onset,) = result.story.onsets
    assert (onset.last_without, onset.first, onset.gradual, onset.lasting) == (5, 6, False, True)
    assert (result.story.hardest[0].event, result.story.why_harder) == (5, "wrong operation or timing")
    assert "made event 5 so hard" in found["actions"][-1]
    assert [each.event for each in result.history if each.cause == "healthy"] == [1, 2, 3, 4]
    assert any(line.startswith("A crack in housing") for line in found["unseen"])
    assert any(line.startswith("A smaller fault could hide") for line in found["unseen"])


def test_with_no_healthy_event_nothing_is_blamed_that_a_guess_could_explain_and_nothing_is_called_healthy(monkeypatch):
    guessed = parse_plant(ONE_HOUSING.replace('kv = "15 m3/h"\nopening', 'kv = "15 m3/h"  # assumed\nopening'))
    true = guessed.with_values({"wash.kv": 7.5 / 3600})
    kv = SimpleNamespace(determined=True, start=15, value=7.5, low=7, high=8, text=str)
    fitted = SimpleNamespace(plant=true, calibrated=True, contradicted=(), parameters={"wash.kv": kv})
    monkeypatch.setattr(import_module("surgescope.api.investigate"), "calibrate", lambda *_, **__: fitted)
    result = surgescope.investigate(guessed, record(true, true))
    assert (result.basis, result.cause, result.faults) == ("plant file", None, ())
    assert "wash.kv at 7.5, not 15" in result.verdict.checks[0]
    assert [each.cause for each in result.history] == [None]


def test_a_recording_is_not_its_own_baseline(cli, tmp_path):
    (tmp_path / "rig.toml").write_text(rig().text, encoding="utf-8")
    surgescope.save_recording(record(rig()), tmp_path / "run.h5")
    outcome = cli("investigate", tmp_path / "rig.toml", tmp_path / "run.h5", "--baseline", tmp_path / "run.h5")
    assert outcome.status == 2
    assert "--baseline is the recording itself" in outcome.err


def test_a_quiet_recording_has_nothing_to_investigate():
    with pytest.raises(surgescope.SurgescopeError, match="no transient"):
        surgescope.investigate(rig(), record(rig(gate__opening=1.0)))


def test_inputs_without_a_file_are_hashed_by_content():
    def hashes(plant, seed):
        return [each.sha256 for each in hash_inputs(plant, record(rig(), seed=seed), silent)]

    same, other = hashes(rig(), 0), hashes(rig(line__length=41.0), 1)
    assert same == hashes(rig(), 0)
    assert len({*same, *other}) == 4


def test_the_turn_of_another_housing_is_no_fault_and_hides_none():
    listed, other = two_turns()
    result = surgescope.investigate(
        listed, record(listed, other, other.with_values({"check.closing_time": 0.1})), event=3
    )
    assert (result.cause, result.backwashed_instead) == ("check-valve fault", ("second",))
    assert "a backwash of second" in result.what_happened
    assert result.event.source.elements == ("second",)
    assert "second" not in result.event.trans_membrane
    assert [(each.cause, each.backwashed_instead) for each in result.history] == [
        ("healthy", ()),
        ("healthy", ("second",)),
    ]


@pytest.mark.filterwarnings("ignore:.*not all readings can be believed")
def test_a_flat_top_is_not_fitted_though_the_file_states_no_range():
    whole = record(housing_rig())
    times, values = whole.read()
    level = 0.9 * values.max()
    cut = Recording.from_arrays(times, np.minimum(values, level), whole.channels, origin="simulated")
    result = surgescope.investigate(housing_rig(), cut)
    assert (result.cause, result.verdict.outcome) == (None, "cannot tell")
    assert "inlet" in result.clipped
    assert "or more (clipped)" in result.what_happened
    assert result.loads.sensor is None
    assert result.verdict.simulation.traces["inlet"].max() == pytest.approx(values[1].max(), rel=0.03)
    assert any(note.startswith("Clipped readings are left out") for note in result.notes)


def test_a_model_that_does_not_fit_puts_no_figures_in_the_finding(tmp_path):
    report = tmp_path / "report.html"
    changed = record(rig(line__length=15.0, middle__distance=2.0))
    surgescope.investigate(rig(line__rating=3e5), changed, report, baseline=record(rig()))
    finding, _, rest = report.read_text(encoding="utf-8").partition("<h2>Plant")
    assert "Changed, cause unknown" in finding
    assert "By the simulation" not in finding
    assert "do not rely on the simulated figures" in rest
    assert "broken" in rest


@pytest.mark.parametrize("name", ["rig.toml", "run.csv"])
def test_the_report_never_replaces_an_input(cli, tmp_path, name):
    (tmp_path / "rig.toml").write_text(rig().text, encoding="utf-8")
    surgescope.save_recording(record(rig()), tmp_path / "run.csv")
    before = (tmp_path / name).read_bytes()
    assert cli("investigate", tmp_path / "rig.toml", tmp_path / "run.csv", "-o", tmp_path / name, "--force").status == 2
    assert (tmp_path / name).read_bytes() == before


def test_housings_only_divide_a_volume():
    with pytest.raises(surgescope.SurgescopeError, match=r"housings=2\."):
        surgescope.calc_backwash(volume="5 L")
    assert "`housings` was not used" in surgescope.calc_backwash(dose="5 L", housings=2)["notes"][-1]


def test_a_captures_hash_is_that_of_accept_and_of_the_recorders_files_alone(tmp_path):
    surgescope.init_plant("pipe", tmp_path / "pipe.toml")
    plant, folder = surgescope.load_plant(tmp_path / "pipe.toml"), tmp_path / "capture"
    surgescope.record(plant, folder, device="sim", duration="0.2 s", paced=False)
    recording = surgescope.open_recording(folder)
    before = hash_inputs(plant, recording, lambda share: None)
    (folder / "index").mkdir(exist_ok=True)
    (folder / "index" / "entry").write_bytes(b"kept")
    (folder / "report.html").write_bytes(b"kept")
    assert hash_inputs(plant, recording, lambda share: None) == before
    assert recording_input("recording", recording, silent).sha256 in [each.sha256 for each in before]
    with (folder / "log.jsonl").open("ab") as log:
        log.write(b"\n")
    assert hash_inputs(plant, recording, lambda share: None) != before
