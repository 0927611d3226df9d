"""Files that ask for too much, or for other files, are refused quickly and within 2 GB."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from recordings.errors import SurgescopeError
from recordings.opening import open_recording
from recordings.saving import save_recording
from recordings.workbooks import reader as workbook
from tests.test_recordings.tables import write_workbook

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/test_surgescope/released/0.1.0"
SECRET = 123456.0
CHILD = """
import json, sys, warnings
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
import surgescope
from surgescope.api.recordings import describe_recording
surgescope.describe_recording = describe_recording
for line in sys.stdin:
    function, path = json.loads(line)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = {"result": str(getattr(surgescope, function)(path))}
        except surgescope.SurgescopeError as error:
            answer = {"refusal": str(error)}
    print(json.dumps({**answer, "warnings": " ".join(str(each.message) for each in caught)}), flush=True)
"""


@pytest.fixture(scope="module")
def capped():
    """Calls a function of the API on a path, in a process that has 2 GB of address space, but for Windows."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CHILD], cwd=ROOT, **pipes) as child:

        def call(path, function="describe_recording"):
            print(json.dumps([function, str(path)]), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield call


def external(file, name, old, folder):
    np.full(old.size + 10_000, SECRET, old.dtype if old.dtype.kind == "f" else float).tofile(folder / "secret")
    file.create_dataset(name, old.shape or (1,), old.dtype, external=[(str(folder / "secret"), 0, h5py.h5f.UNLIMITED)])


def other_file(old, folder):
    with h5py.File(folder / "other.h5", "w") as other:
        other["data"] = np.full_like(old, SECRET)
    return str(folder / "other.h5")


def linked(file, name, old, folder):
    file[name] = h5py.ExternalLink(other_file(old, folder), "data")


def linked_softly(file, name, old, folder):
    file["door"] = h5py.ExternalLink(other_file(old, folder), "/")
    file[name] = h5py.SoftLink("/door/data")


def virtual(file, name, old, folder):
    old = np.atleast_1d(old)
    layout = h5py.VirtualLayout(old.shape, old.dtype)
    layout[...] = h5py.VirtualSource(other_file(old, folder), "data", old.shape)
    file.create_virtual_dataset(name, layout)


def endless(file, name, old, folder):
    file.create_dataset(name, (*old.shape[:-1], 10**12), old.dtype, chunks=True)


def huge(file, name, old, folder):
    file.create_dataset(name, (10**10,), "u1", compression="gzip")


def long_text(file, name, old, folder):
    file.create_dataset(name, (), f"S{2**31 - 1}")


def unwritten(file, name, old, folder):
    file.create_dataset(name, old.shape, old.dtype)


TRICKS = {
    external: "external storage",
    linked: "is a link",
    linked_softly: "is a link",
    virtual: "virtual dataset",
    **dict.fromkeys((endless, huge, long_text, unwritten), "declares a size"),
}


def replace_dataset(path, name, trick):
    with h5py.File(path, "r+") as file:
        old, attributes = np.asarray(file[name][()]), dict(file[name].attrs)
        del file[name]
        trick(file, name, old, path.parent)
        if trick not in (linked, linked_softly):
            file[name].attrs.update(attributes)


@pytest.fixture
def stored(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "stored")
    save_recording(open_recording(folder / "recording.h5"), folder / "new.h5")
    return folder


@pytest.mark.parametrize("trick", TRICKS)
@pytest.mark.parametrize(
    ("opened", "path", "name"),
    [
        ("recording.h5", "recording.h5", "signal"),
        ("new.h5", "new.h5", "time"),
        ("new.h5", "new.h5", "description"),
        ("new.h5", "new.h5", "pyramid/0/high"),
        ("capture", "capture/ring.h5", "samples"),
        ("capture/ring.h5", "capture/ring.h5", "header"),
        ("capture/trend", "capture/trend/trend-000001.h5", "max"),
        ("map", "map/map.h5", "record"),
        ("map", "map/map.h5", "plant"),
    ],
)
def test_an_hdf5_file_must_hold_what_it_declares(capped, stored, opened, path, name, trick):
    replace_dataset(stored / path, name, trick)
    refusal = capped(stored / opened, "open_map" if opened == "map" else "describe_recording")["refusal"]
    assert TRICKS[trick] in refusal and Path(path).name in refusal


@pytest.mark.parametrize("trick", TRICKS)
def test_such_a_file_among_a_captures_events_costs_that_event(capped, stored, trick):
    replace_dataset(stored / "capture/events/event-000001.h5", "signal", trick)
    answer = capped(stored / "capture")
    assert TRICKS[trick] in answer["warnings"] and "123456" not in answer["result"]


def test_a_log_that_declares_an_endless_event_is_not_believed(capped, stored):
    before = capped(stored / "capture")["result"]
    entries = [json.loads(line) for line in (stored / "capture/log.jsonl").read_text().splitlines()]
    lines = [json.dumps({**entry, "runs": [[0, 10**12]]} if "runs" in entry else entry) + "\n" for entry in entries]
    (stored / "capture/log.jsonl").write_text("".join(lines))
    assert capped(stored / "capture")["result"] == before


def test_a_recording_that_was_compressed_afterwards_still_opens(stored):
    values = open_recording(stored / "new.h5").read().values

    def compressed(file, name, old, folder):
        file.create_dataset(name, data=old, compression="gzip", shuffle=True)

    replace_dataset(stored / "new.h5", "signal", compressed)
    assert np.array_equal(open_recording(stored / "new.h5").read().values, values)


def rewritten(path, cells, shared=""):
    """A workbook whose sheet has these rows, and does not say how large it is."""
    with zipfile.ZipFile(write_workbook(path, {"A": [[1]]})) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{shared}</t></si></sst>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in parts.items():
            book.writestr(name, content)
    return path


def far_apart(path, column="XFD", row=1048576):
    return rewritten(path, f'<row><c r="A1"><v>1</v></c></row><row><c r="{column}{row}"><v>1</v></c></row>')


def shared_text(path):
    return rewritten(path, '<row><c t="s"><v>0</v></c></row>' * 2000, "x" * 100_000)


def padded(path):
    return rewritten(path, " " * (50 << 20))


def repeated(path):
    cell = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>'
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<a><table:table table:name="A">{row}</table:table></a>')
    return path


@pytest.mark.parametrize("make", [far_apart, shared_text, padded, repeated])
def test_a_workbook_that_expands_hugely(capped, tmp_path, make):
    assert "the workbook is too large" in capped(make(tmp_path / "book.xlsx"))["refusal"]


def test_the_reader_of_a_workbook_is_stopped_where_nothing_caps_its_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_MEMORY", 50 << 20)
    with pytest.raises(SurgescopeError, match="too large"):
        open_recording(far_apart(tmp_path / "book.xlsx", "J", 1_000_000))


@pytest.mark.parametrize(
    "line",
    ["a" + ".a" * 100_000 + " = 1", "[a" + ' . "#"' * 100_000 + "]", "b = {a" + ".'\"'" * 100_000 + " = 1}"],
    ids=["key", "heading", "inline"],
)
def test_a_plant_file_with_a_key_of_many_parts(capped, tmp_path, line):
    (tmp_path / "plant.toml").write_text(f'title = """it\'s\n""""  # "\n{line}\n')
    assert "line 3 has a key of more than 8 dotted parts" in capped(tmp_path / "plant.toml", "load_plant")["refusal"]


def test_a_plant_file_with_very_many_tables(capped, tmp_path):
    (tmp_path / "plant.toml").write_text("".join(f"[k{number}.a.a.a.a.a.a]\n" for number in range(100_000)))
    assert "more than 600,000 tables" in capped(tmp_path / "plant.toml", "load_plant")["refusal"]


def test_dots_in_a_plant_files_texts_and_comments_are_no_keys(capped, stored):
    with (stored / "pipe.toml").open("a") as file:
        file.write(f'\n# {"a." * 50}\n[[sensor]]\nid = "{"a." * 20}b"\nat = "no.such.place"\n')
    assert "no.such.place" in capped(stored / "pipe.toml", "load_plant")["refusal"]
