import gc
import json
import os
import threading
import time
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest
import shiboken6
from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QComboBox

from gui import theme
from gui.jobs import Jobs
from gui.preferences import Preferences
from recordings.errors import warn
from recordings.messages import Option


def test_the_start_page_runs_the_demo(user, tmp_path):
    user.click("Run the demo")
    assert user.window.page is user.window.overlay
    assert len(user.window.overlay.scope.plots) == 8
    assert user.window.overlay.scope.simulated
    assert (tmp_path / "surgescope-demo" / "report.html").is_file()

    for page in user.window.pages:
        user.turn_to(page.title)
        assert user.window.size().toTuple() == (1366, 705)
        for control in (*page.findChildren(QAbstractButton), *page.findChildren(QComboBox)):
            if control.isVisible() and not user.window.plant.side.editor.isAncestorOf(control):
                assert user.window.rect().contains(QRect(control.mapTo(user.window, QPoint()), control.size()))
                assert control.width() >= control.minimumSizeHint().width()


def test_on_windows_ft2font_is_loaded_before_any_worker(qapp, monkeypatch):
    loaded = []
    monkeypatch.setattr("gui.jobs.sys", mock.Mock(platform="win32"))
    monkeypatch.setattr("gui.jobs.import_module", lambda name: loaded.append(import_module(name).__name__))
    Jobs(qapp).deleteLater()
    assert loaded == ["matplotlib.ft2font"]


def test_long_work_shows_its_progress_and_can_be_cancelled(user):
    ended, results = threading.Event(), []

    def endless(progress):
        try:
            while True:
                progress(0.25)
                time.sleep(0.01)
        finally:
            ended.set()

    user.work.jobs.start("Thinking", endless, results.append)
    bar = user.window.job_bar
    user.until(lambda: bar.isVisible() and bar.bar.value() == 250)
    assert bar.label.text() == "Thinking"
    assert bar.width() <= bar.sizeHint().width()
    user.click("Cancel")
    assert ended.is_set()
    assert results == []
    assert not user.window.job_bar.isVisible()


def test_of_jobs_that_pile_up_only_the_newest_runs(user):
    release, results = threading.Event(), []
    user.work.jobs.start("", lambda _: release.wait() and "first", results.append, key="slider")
    for number in range(5):
        user.work.jobs.start("", lambda _, number=number: number, results.append, key="slider")
    release.set()
    user.wait()
    assert results == ["first", 4]


def test_work_that_outlasts_its_window_calls_nothing_and_starts_nothing(user):
    release, calls, jobs = threading.Event(), [], user.work.jobs
    jobs.start("", lambda _: release.wait(), calls.append, calls.append)
    (job,) = jobs.active
    jobs.close(patience=0)
    jobs.start("", calls.append, calls.append)
    shiboken6.delete(jobs)
    user.work.jobs = Jobs(user.work)
    with mock.patch("threading.excepthook", calls.append):
        release.set()
        job.thread.join()
    user.wait()
    assert calls == []


def test_no_worker_collects_garbage_when_another_window_falls_idle(user, open_window):
    release, other = threading.Event(), open_window().work.jobs
    user.work.jobs.start("", lambda _: release.wait(), bool)
    other.start("", bool, bool)
    user.until(lambda: other.idle)
    collecting = gc.isenabled()
    release.set()
    user.wait()
    assert (collecting, gc.isenabled()) == (False, True)


def test_errors_are_dialogs_and_warnings_a_banner(user, tmp_path):
    (tmp_path / "broken.h5").write_bytes(b"\x89HDF and then nothing")
    (tmp_path / "broken.toml").write_text('[[pipes]]\nid = "<b>"\n', encoding="utf-8")
    for name, words in (
        ("broken.h5", "broken.h5"),
        ("broken.toml", 'Did you mean "pipe"'),
        ("gone.csv", "no such file"),
    ):
        user.drop(tmp_path / name)
        assert words in user.read_error()
    user.work.jobs.start("", lambda _: 1 / 0, print)
    assert "fault of its own" in user.read_error()
    user.work.jobs.start("", lambda _: warn("Give {}.", Option("rate")), lambda _: None)
    user.until(user.window.notices.isVisible)
    assert user.window.notices.texts == ["Give “Rate”."]


def test_the_theme_the_unit_and_the_layout_are_remembered(user, open_window, slams):
    user.drop(slams)
    user.command("Light or dark")
    user.choose(user.window.units, "bar")
    user.window.review.splitter.setSizes([800, 548])
    sizes = user.window.review.splitter.sizes()
    user.window.close()
    theme.apply(theme.DARK, user.window)

    later = open_window()
    later.files.open_recording(slams)
    user.until(lambda: later.review.ready and later.work.jobs.idle)
    assert theme.current() is theme.LIGHT
    assert later.review.traces.plots[0].strip.unit == "bar"
    assert later.review.splitter.sizes() == sizes


@pytest.mark.parametrize("text", ["", "[1]", json.dumps({"unit": "x", "recent": {"a": 3}, "window": "é", "theme": 1})])
def test_damaged_settings_are_only_forgotten(open_window, text):
    Path(os.environ["SURGESCOPE_SETTINGS"]).write_text(text, encoding="utf-8")
    assert open_window().work.unit == "kPa"
    assert Preferences.of_user().recent == {}
