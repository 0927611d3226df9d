"""The steps of .ci/windows that use the package as a user would. Its own Python runs them, in an empty folder."""

import ctypes
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

PACKAGE = Path(sys.executable).parents[1]
PATIENCE = 300  # s
MAP = ("--vary=pump.frequency=20Hz:30Hz:3", "--vary=backwash.kv=10m3/h:40m3/h:2", "--set=backwash.duration=0.6s")


def start(*words, **options):
    line = subprocess.list2cmdline([str(PACKAGE / "surgescope.cmd"), *words])
    return subprocess.Popen(f'cmd /s /c "{line}"', stdin=subprocess.DEVNULL, **options)


def surgescope(*words, status=0):
    """Run a command to its end, and give what it printed."""
    process = start(*words, stdout=subprocess.PIPE)
    printed = process.communicate()[0]
    assert process.returncode == status, f"{words} ended with status {process.returncode}"
    return json.loads(printed) if "--json" in words else printed


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.2)
    return found


def pythons(process):
    """Wine 8 does not give psutil a process's name."""
    with suppress(psutil.Error, OSError):  # one has just begun or ended
        family = psutil.Process(process.pid).children(recursive=True)
        return [each for each in family if each.cmdline()[0].endswith("python.exe")]
    return []


def demo():
    """The demo, a PDF, and the readers that need a child process, from a read-only folder under a Japanese name."""
    from pypdf import PdfReader
    from scipy.io import savemat

    assert not str(PACKAGE).isascii() and not os.environ["LOCALAPPDATA"].isascii()
    try:
        (PACKAGE / "lib" / "written").touch()
    except PermissionError:
        pass
    else:
        raise AssertionError("the package's folder is not read-only")

    found = surgescope("demo", "--no-gui", "-o", "実演", "--json")
    print(f"The demo found {len(found['events'])} events.")
    assert found["events"] and "membrane_1" in Path(found["report"]).read_text(encoding="utf-8")
    assert any(Path(sys.pycache_prefix).rglob("cli.*.pyc")), "no bytecode was kept for the next start"
    surgescope("compare", found["plant"], found["capture"], "-o", "報告.pdf")
    assert "membrane_1" in "".join(page.extract_text() for page in PdfReader("報告.pdf").pages)

    savemat("圧力.mat", {"p": [[float(number)] for number in range(100)]})
    assert surgescope("info", "圧力.mat", "--rate=1kHz", "--unit=kPa", "--json")["samples"] == 100
    network = "[JUNCTIONS]\nJ 0 5\n[RESERVOIRS]\nR 40\n[PIPES]\nP R J 100 100 120\n[OPTIONS]\nUnits LPS\n[END]\n"
    Path("管網.inp").write_text(network, encoding="ascii")
    surgescope("init", "--from", "管網.inp", "-o", "管網.toml")
    surgescope("info", "absent.csv", status=2)


def recorder():
    """A recorder that is ended as the Task Manager would, leaves its samples and can go on."""
    from daq.live.client import LiveCapture

    process = start("record", "--device=sim", "-o", "記録", "--duration=5min")
    with LiveCapture("記録", timeout=PATIENCE) as live:
        until(lambda: live.status().time > 5)
        (python,) = pythons(process)
        python.kill()
        process.wait()
        reached = until(lambda: live.status().state == "failed" and live.status().time)
    before = surgescope("info", "記録", "--json")
    print(f"Killed at {reached:.2f} s; {before['end']:.2f} s were kept.")
    assert before["end"] > reached - 2 and not any(channel["missing"] for channel in before["channels"])
    surgescope("record", "--device=sim", "-o", "記録", "--resume", "--duration=2s")
    assert surgescope("info", "記録", "--json")["end"] > before["end"] + 2


def tune():
    """Two workers, of which one is a child process, draw the map that one draws."""
    surgescope("init", "skid", "-o", "装置.toml")
    words = ("tune", "装置.toml", "--vary=pump.frequency=18Hz:24Hz:4", "--json")
    with open("two.json", "wb") as printed:
        process = start(*words, "--workers=2", "-o", "地図", stdout=printed, stderr=subprocess.PIPE)
    until(lambda: process.poll() is not None or len(pythons(process)) == 2)
    assert process.poll() is None, "no second worker was started"
    warnings = process.communicate()[1]
    assert process.returncode == 0 and b"fewer cores" not in warnings, warnings
    two, one = json.loads(Path("two.json").read_bytes()), surgescope(*words, "--workers=1")
    assert two["count"] and not two["failed_count"] and two["scenarios"] == one["scenarios"]


def loading():
    """Each compiled module loads while another thread keeps the GIL, but for the one that gui/jobs.py loads first."""
    kernel, waiting = ctypes.PyDLL("kernel32"), set()  # its calls keep the GIL
    kernel.CreateThread.restype = ctypes.c_void_p
    kernel.SetDefaultDllDirectories(0x1000)  # those that are added here too
    for folder in {path.parent for path in PACKAGE.rglob("*.dll")}:
        os.add_dll_directory(folder)
    loaded = 0
    for path in sorted(PACKAGE.rglob("*.pyd")):
        name = ctypes.create_unicode_buffer(str(path))
        thread = ctypes.c_void_p(kernel.CreateThread(None, 0, kernel.LoadLibraryW, name, 0, None))
        if kernel.WaitForSingleObject(thread, 10_000):
            waiting.add(path.name.partition(".")[0])
            ctypes.windll.kernel32.WaitForSingleObject(thread, 10_000)
        loaded += bool(kernel.GetModuleHandleW(name))
    print(f"Of {loaded} compiled modules, these waited for the GIL: {sorted(waiting)}.")
    assert loaded > 100 and waiting <= {"ft2font"}


def viewer(dots):
    """A double-click opens a window with no console. Then a window on this screen shows each page."""
    user = ctypes.windll.user32
    began = time.monotonic()
    assert start().wait() == 0
    window = until(lambda: user.IsWindowVisible(found := user.FindWindowW(None, "Surgescope")) and found)
    print(f"At {dots} dots an inch, the window opened after {time.monotonic() - began:.0f} s.")
    kind = ctypes.create_unicode_buffer(100)
    user.GetClassNameW(window, kind, len(kind))
    assert kind.value.startswith("Qt"), "a message box opened in place of the viewer"
    owner = ctypes.c_ulong()
    user.GetWindowThreadProcessId(window, ctypes.byref(owner))
    user.PostMessageW(window, 0x10, 0, 0)  # WM_CLOSE
    until(lambda: not psutil.pid_exists(owner.value))

    if not Path("実演").exists():
        surgescope("demo", "--no-gui", "-o", "実演")
        surgescope("tune", "実演/skid.toml", *MAP, "--workers=1", "-o", "地図")
    _open_window(int(dots))


def _open_window(dots):
    from analysis.plant.loading import load_plant
    from gui import app
    from gui.preferences import Preferences
    from surgescope.api.viewer_services import services

    qt = app.application()
    opening = app.Opening("Start", [Path("実演/capture")], plant=load_plant("実演/skid.toml"))
    window = app.open_window(services(), Preferences(), opening)
    with app.addressing_user(window):
        _picture_pages(qt, window, dots)


def _picture_pages(qt, window, dots):
    from gui.help.window import ManualWindow

    def save(widget, name):
        for _ in range(4):  # layouts take a few turns to settle
            time.sleep(0.1)
            until(lambda: qt.processEvents() or window.work.jobs.idle)
        assert widget.devicePixelRatio() == dots / 96 and widget.grab().save(f"{name}-{dots}.png")

    window.files.open_paths([Path("地図")])
    until(lambda: qt.processEvents() or window.work.jobs.idle)
    for page in window.pages:
        window.turn_to(page.title)
        save(window, page.title)
        room = window.screen().size()
        assert page.error is None and window.size().boundedTo(room) == window.size(), (page.title, window.size(), room)
    window.turn_to("Live")
    window.live.check.click()
    until(lambda: qt.processEvents() or window.live.checker.result)
    save(window, "Check")
    assert not window.live.channels.table.horizontalScrollBar().maximum(), "the Check column is out of view"
    window.live.release()
    window.commands["Manual"].trigger()
    save(window.findChild(ManualWindow), "Manual")
    window.close()


if __name__ == "__main__":
    step, *arguments = sys.argv[1:]
    {each.__name__: each for each in (demo, recorder, tune, loading, viewer)}[step](*arguments)
    print(f"The step {step} passed.", flush=True)
    if step == "loading":
        os._exit(0)  # a module that was loaded and never imported cannot be finalised
