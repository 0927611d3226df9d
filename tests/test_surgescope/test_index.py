"""A capture's index changes how long a command takes, and nothing else."""

import os
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import surgescope
from analysis.signals import scan
from analysis.signals.survey import survey
from analysis.studies.common import pool
from analysis.studies.common.index import readings
from daq.triggers import Condition, Rule
from recordings.capture.event_files import EventFile
from recordings.index import keys, parts, store
from recordings.messages import Wording
from recordings.overview import Overview
from recordings.progress import silent
from surgescope.api.recordings import describe_recording
from surgescope.commands import events as events_command
from tests.test_daq import known as k

pytestmark = pytest.mark.filterwarnings("ignore::recordings.errors.SurgescopeWarning")

PERIOD, COUNT = 3000, 22  # samples between events, and how many of them
PLANT = """
[[tank]]
id = "a"
head = "20 m"
[[tank]]
id = "b"
head = "10 m"
[[pipe]]
id = "line"
from = "a"
to = "b"
length = "10 m"
bore = "50 mm"
wave_speed = "1000 m/s"
[[sensor]]
id = "pulse"
at = "a"
rating = "{}"
"""


def surges(numbers):
    """Rings that grow by 1 kPa from one to the next, and so sharp that each has a warning with a pressure in it."""
    since = np.maximum(numbers % PERIOD - 1000, 0) / k.RATE
    ring = (300 + numbers // PERIOD) * np.exp(-12 * since) * np.sin(2 * np.pi * 130 * since)
    return 200 + np.array([[0.3], [0.6], [1.0]]) * ring + np.random.default_rng(numbers[0]).normal(0, 1, (3, len(ring)))


def record(folder, count=COUNT, before_read=None, lead_in=0.5, **settings):
    rules = (Rule("surge", (Condition(2, "above", 300),), lead_in, 0.8),)
    device = k.KnownDevice(before_read, signal=surges)
    k.record_known(folder, device, duration=count * PERIOD / k.RATE, rules=rules, **settings)


@pytest.fixture(scope="module", autouse=True)
def small_parts(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "EVENTS_IN_PART", 6)
        patch.setattr(parts, "MARGIN", 3.0)
        patch.setattr(keys, "_SETTLED", 0.0)
        patch.setattr(pool, "usable_cores", lambda: 1)
        cache = tmp_path_factory.mktemp("cache")
        patch.setattr(store, "user_cache_path", lambda *names, **options: cache)
        yield cache


@pytest.fixture(scope="module")
def indexed(tmp_path_factory, small_parts):
    folder = tmp_path_factory.mktemp("index") / "capture"
    record(folder)
    return folder, surgescope.find_events(folder)


@pytest.fixture
def folder(indexed, tmp_path):
    return shutil.copytree(indexed[0], tmp_path / "capture")


@pytest.fixture
def scans(monkeypatch):
    """The start of each part that is scanned."""
    starts, find = [], scan.find_events
    monkeypatch.setattr(scan, "find_events", lambda *a, **more: starts.append(more["since"]) or find(*a, **more))
    return starts


def afresh(folder, *arguments, **options):
    copy = shutil.copytree(folder, folder.with_name("afresh"), ignore=shutil.ignore_patterns("index"))
    events = surgescope.find_events(copy, *arguments, **options)
    shutil.rmtree(copy)
    return events


def in_memory(folder):
    recording = surgescope.open_recording(folder)
    return replace(recording, source=recording.from_arrays(*recording.read(), recording.channels).source)


def assert_alike(events, others):
    """Parts begin their cells at other rows than the whole does, so a baseline's rows can differ by a few."""
    assert [(each.number, each.kind, each.peak) for each in events] == [(e.number, e.kind, e.peak) for e in others]
    assert [each.start for each in events] == pytest.approx([each.start for each in others], abs=1e-4)


def test_the_parts_give_what_the_whole_gives(indexed):
    folder, events = indexed
    whole = in_memory(folder)
    assert [round(event.start) for event in events] == list(range(1, 3 * COUNT, 3))
    assert_alike(events, surgescope.find_events(whole))
    assert describe_recording(folder) == describe_recording(whole)
    overview = readings.overview(surgescope.open_recording(folder), silent)
    for start, end in ((0, 70), (10.3, 40.01)):
        assert np.array_equal(overview.extremes(start, end), Overview(whole).extremes(start, end))
        assert np.nanmax(overview.envelope(start, end, 50).high) == overview.extremes(start, end)[1].max()


def test_an_event_on_a_seam_is_counted_once(tmp_path, monkeypatch):
    """With no lead-in, each file begins within its surge, and the ring has what came before."""
    monkeypatch.setattr(parts, "EVENTS_IN_PART", 1)
    record(tmp_path, 9, lead_in=0.0, ring=30.0)
    events, seams = surgescope.find_events(tmp_path), parts.parts_of(surgescope.open_recording(tmp_path))[1]
    assert any(event.start < part.start < event.end for event in events for part in seams)
    assert_alike(events, surgescope.find_events(in_memory(tmp_path)))


def test_a_copy_of_an_indexed_capture_opens_only_its_ends(indexed, folder, scans, monkeypatch):
    opened, read = set(), EventFile._read
    monkeypatch.setattr(EventFile, "_read", lambda file, *rows: opened.add(file.entry["number"]) or read(file, *rows))
    assert surgescope.find_events(folder) == indexed[1]
    describe_recording(folder)
    readings.overview(surgescope.open_recording(folder), silent)
    assert not scans and opened <= {1, COUNT}


def test_a_survey_from_the_index_is_that_of_these_events(indexed):
    for events in (indexed[1], indexed[1], indexed[1][:12], [replace(each, kind="unknown") for each in indexed[1]]):
        assert surgescope.survey_events(events) == survey(events)
    assert survey(indexed[1]).trends


def test_warnings_from_the_index_are_worded_anew(indexed):
    (warning, *_) = surgescope.find_events(indexed[0])[0].warnings
    assert "kPa higher" in warning and "bar higher" in warning.worded(Wording("bar"))


def test_it_is_extended_as_the_capture_grows(folder, scans):
    record(folder, 3, resume=True)
    events = surgescope.find_events(folder)
    assert len(events) == COUNT + 3 and len(scans) == 2
    assert events == afresh(folder)


def test_a_capture_is_indexed_while_it_is_written(tmp_path, monkeypatch):
    found = []

    def before_read(number):
        if number in (12 * PERIOD, 15 * PERIOD):
            found.append(surgescope.find_events(tmp_path))

    monkeypatch.setattr("daq.backlog.MOST_BLOCKS", 6)
    record(tmp_path, 16, before_read)
    assert [len(events) for events in found] == [12, 15]
    assert found[1][:5] == surgescope.find_events(tmp_path)[:5]


@pytest.mark.parametrize("change", ["damaged", "cut", "deleted"])
def test_a_changed_file_is_noticed(indexed, folder, change):
    path = folder / "events/event-000009.h5"
    assert surgescope.find_events(folder) == indexed[1]
    before, data = path.stat(), path.read_bytes()
    if change == "damaged":
        with h5py.File(path, "r+") as file:
            file["signal"][2, 600:700] = 0
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif change == "cut":
        path.write_bytes(data[:5000])
    else:
        path.unlink()
    assert indexed[1] != surgescope.find_events(folder) == afresh(folder)
    if change == "deleted":
        with pytest.warns(surgescope.SurgescopeWarning, match="1 saved event with no file, from number 9"):
            surgescope.open_recording(folder)
    else:
        with pytest.warns(surgescope.SurgescopeWarning, match="event-000009.h5"):
            spans = describe_recording(folder)["quality"]
        assert {span["kind"] for span in spans} == {"damaged"} and 24 < spans[0]["start"] < spans[0]["end"] < 27
        path.write_bytes(data)
        assert surgescope.find_events(folder) == indexed[1]


@pytest.fixture
def rotten(indexed, folder, monkeypatch):
    """Damage that leaves the size and all the times of its file, as a failing disk's does."""
    assert surgescope.find_events(folder) == indexed[1]
    path = folder / "events/event-000009.h5"
    before, real = path.stat(), os.stat
    with h5py.File(path, "r+") as file:
        file["signal"][2, 600:700] = 0
    monkeypatch.setattr(os, "stat", lambda name, **more: before if str(name) == str(path) else real(name, **more))
    return folder


def test_damage_that_changes_no_size_or_time_is_found_at_once_in_a_small_capture(rotten):
    assert surgescope.find_events(rotten)[8].flags == ("damaged",)


def test_a_large_capture_says_what_was_not_read_and_reads_it_in_turn(rotten, monkeypatch):
    monkeypatch.setattr(readings, "RECHECKED_BYTES", 6.5 * (rotten / "events/event-000009.h5").stat().st_size)
    with pytest.warns(surgescope.SurgescopeWarning, match="the index stands in for 17 files.*recheck"):
        assert not surgescope.find_events(rotten)[8].flags
    assert any(surgescope.check_quality(rotten).quality for _ in range(3))


@pytest.mark.parametrize("command", [("info", "--recheck"), ("accept", "--max", "2MPa")])
def test_a_recheck_and_an_acceptance_test_read_every_file(rotten, monkeypatch, cli, command):
    monkeypatch.setattr(readings, "RECHECKED_BYTES", 1)
    assert "damaged" in cli(command[0], rotten, *command[1:]).out
    assert surgescope.find_events(rotten)[8].flags == ("damaged",)


def test_a_changed_log_is_noticed(folder):
    assert not describe_recording(folder)["quality"]
    with (folder / "log.jsonl").open("a") as log:
        log.write('{"kind": "alarm", "time": 26.5, "channel": "pulse", "flag": "open loop", "text": ""}\n')
    assert [(span["kind"], span["start"]) for span in describe_recording(folder)["quality"]] == [("open-loop", 26.5)]


def test_a_file_that_was_only_in_use_is_not_remembered_as_lost(indexed, folder, monkeypatch):
    def locked(file, *rows):
        if file.entry["number"] == 9:
            raise surgescope.SurgescopeError("in use")
        return read(file, *rows)

    read = EventFile._read
    shutil.rmtree(folder / "index")
    with monkeypatch.context() as patch:
        patch.setattr(EventFile, "_read", locked)
        assert len(surgescope.find_events(folder)) == COUNT - 1
    assert surgescope.find_events(folder) == indexed[1]


def test_other_settings_have_other_results(indexed, folder, tmp_path, scans, monkeypatch):
    assert not surgescope.find_events(folder, threshold="2 MPa")
    shifted = surgescope.find_events(surgescope.open_recording(folder, offset="10 kPa", map={"pulse": "p"}))
    assert shifted[3].channels["p"].peak == pytest.approx(indexed[1][3].peak + 10e3)
    for rating, exceeded in (("400 kPa", True), ("900 kPa", False)):
        (tmp_path / "plant.toml").write_text(PLANT.format(rating + '"\nmin_pressure = "399 kPa' * exceeded))
        events = surgescope.find_events(folder, tmp_path / "plant.toml")
        assert {(event.exceeded, event.under_minimum) for event in events} == {(exceeded, exceeded)}
    part = surgescope.find_events(surgescope.open_recording(folder).between(9, 50))
    assert [event.peak for event in part] == [event.peak for event in indexed[1][3:17]]
    scans.clear()
    monkeypatch.setattr(keys, "program", lambda: b"a later release")
    assert surgescope.find_events(folder) == indexed[1] and len(scans) == 4


@pytest.mark.parametrize("how", ["deleted", "cut", "flipped", "swapped", "a file", "huge"])
def test_a_spoilt_index_is_built_again(indexed, folder, how):
    entries = sorted(path for path in (folder / "index").rglob("*") if path.is_file())
    contents = [path.read_bytes() for path in entries]
    for path, data, other in zip(entries, contents, contents[1:] + contents[:1], strict=True):
        flipped = data[:-1] + bytes([data[-1] ^ 1])
        path.write_bytes({"cut": data[: len(data) // 2], "flipped": flipped, "swapped": other}.get(how, data))
    if how == "huge":
        os.truncate(entries[0], store.MAX_ENTRY_BYTES + 1)
    if how in ("deleted", "a file"):
        shutil.rmtree(folder / "index")
    if how == "a file":
        (folder / "index").write_text("the user's")
    assert surgescope.find_events(folder) == indexed[1]


def test_a_read_only_capture_is_indexed_in_the_cache_or_not_at_all(indexed, folder, scans, monkeypatch):
    shutil.rmtree(folder / "index")
    before = sorted(folder.rglob("*"))
    folder.chmod(stat.S_IRUSR | stat.S_IXUSR)
    if os.name == "nt":  # there that mark protects no folder, and only a refusal shows the rights
        mkdir = os.mkdir

        def refusing(path, *more):
            if folder in Path(path).parents:
                raise PermissionError(path)
            mkdir(path, *more)

        monkeypatch.setattr(os, "mkdir", refusing)
    try:
        assert surgescope.find_events(folder) == surgescope.find_events(folder) == indexed[1] and len(scans) == 4
        monkeypatch.setattr(store, "user_cache_path", lambda *names, **options: folder / "capture.json")
        assert surgescope.find_events(folder) == indexed[1] and len(scans) == 8
        assert sorted(folder.rglob("*")) == before
    finally:
        folder.chmod(stat.S_IRWXU)


def test_two_commands_at_once_and_another_process_find_the_same(indexed, folder, monkeypatch):
    shutil.rmtree(folder / "index")
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(surgescope.find_events, [folder, folder])) == [indexed[1]] * 2
    shutil.rmtree(folder / "index")
    monkeypatch.setattr(pool, "Worker", lambda: pool.ProcessWorker(os.getpid))
    monkeypatch.setattr(scan, "find_events", None)  # so this process can do none of it
    assert surgescope.find_events(folder) == indexed[1]


def test_old_results_are_cleared_away(folder, monkeypatch):
    monkeypatch.setattr(store, "SHELVES_KEPT", 2)
    for threshold in (2e6, 3e6, 4e6):
        surgescope.find_events(folder, threshold=threshold)
    assert len(list(folder.glob("index/events-*"))) == 2
    record(folder, 1, force=True)
    assert not list(folder.glob("index/*"))


def test_a_long_table_shows_the_notable_events(indexed, cli, monkeypatch):
    def listed(*flags):
        lines = cli("events", indexed[0], *flags).out.split("began at")[1].split("\n\n")[0].splitlines()[2:]
        return [int(line.split()[0]) for line in lines]

    monkeypatch.setattr(events_command, "MOST_LISTED", 20)
    monkeypatch.setattr(events_command, "OF_EACH_SORT", 2)
    highest = max(indexed[1], key=lambda event: event.peak).number
    assert {1, 7, highest, COUNT} <= set(listed("--event", 7)) and len(listed()) < 10
    assert listed("--all") == list(range(1, COUNT + 1))


def test_zeros_in_an_event_file_are_damage_in_every_command_and_no_event(folder, tmp_path, cli):
    path = folder / "events/event-000009.h5"
    with h5py.File(path) as file:
        place = file["signal"].id.get_offset() + file["signal"].nbytes - 2000
    with path.open("r+b") as file:
        file.seek(place)
        file.write(bytes(2000))
    info, events = cli("info", folder, "--json").json, cli("events", folder, "--json").json
    assert {span["kind"] for span in info["quality"]} == {"damaged"} and info["channels"][2]["missing"] > 500
    assert len(events["events"]) == COUNT and "damaged" in events["events"][8]["channels"]["pulse"]["quality"]
    assert cli("info", path, "--json").json["quality"] == [pytest.approx(span) for span in info["quality"]]
    assert cli("convert", folder, "-o", tmp_path / "all.h5").status == 0
    assert cli("info", tmp_path / "all.h5", "--json").json["quality"] == [pytest.approx(s) for s in info["quality"]]
