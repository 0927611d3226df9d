import threading
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QFontMetricsF, QImage
from PySide6.QtTest import QTest

import surgescope
from gui.reading_dialog import ReadingDialog
from gui.widgets.painting import font, scale_texts
from recordings.differences import difference
from tests.test_gui.user import LEFT, cells, csv_rows, drawn, point_at, readout

PSI = 6.894757  # kPa


@pytest.fixture
def sines(tmp_path):
    """100 kPa ± 20 kPa at 25 Hz, beside a steady 1.5 bar and a voltage."""
    times = np.arange(4000) / 2000
    lines = [100 + 20 * np.sin(2 * np.pi * 25 * times), np.full(4000, 1.5), times]
    channels = [
        surgescope.Channel("入口", "kPa"),
        surgescope.Channel("=<b>out</b>", "bar"),
        surgescope.Channel("u", "V"),
    ]
    return surgescope.save_recording(surgescope.Recording.from_arrays(times, lines, channels), tmp_path / "sines.h5")[0]


def test_no_zoom_hides_a_peak_of_one_sample(user, tmp_path):
    rows, random = 400_000, np.random.default_rng(7)
    values = random.normal(100, 1, rows)
    values[123_457], values[123_460] = 900, -80
    recording = surgescope.Recording.from_arrays(np.arange(rows) / 1e4, values, [surgescope.Channel("p", "kPa")])
    user.drop(surgescope.save_recording(recording, tmp_path / "spike.h5")[0])
    scope = user.window.review.traces
    for before, after in 10 ** random.uniform(-3, 1.5, (25, 2)):
        scope.set_range(12.3457 - before, 12.3460 + after)
        shown = drawn(scope)[1]
        assert (shown.max(), shown.min()) == pytest.approx((900, -80))
        assert len(shown) < 5000
        assert scope.plots[0].extent[1] > 900

    user.click("Fit")
    image, plot = scope.grab().toImage(), scope.plots[0]
    x, y = point_at(scope, 12.3457).x(), round(plot.y() + plot.y_of(880))
    assert any(image.pixelColor(x + step, y) == plot.curves[0].opts["pen"].color() for step in range(-3, 4))
    user.click("Peak")
    assert scope.cursors == pytest.approx([12.3457, 12.3460], abs=1e-9)


def test_cursors_give_the_time_the_frequency_and_the_step_in_any_unit(user, sines):
    review = user.window.review
    scope = review.traces
    user.drop(sines)
    scope.set_range(0, 0.1)
    QTest.keyClick(scope, Qt.Key.Key_C)
    user.until(lambda: scope.cursors)
    for number, time in enumerate((0.01, 0.03)):
        user.drag(scope.viewport(), point_at(scope, scope.cursors[number]), point_at(scope, time))
    assert "Δt 20.00 ms" in review.reading.text()
    assert "50.00 Hz" in review.reading.text()
    assert readout(scope) == {"A": "120.00", "B": "80.00", "Δ": "-40.00"}
    user.choose(user.window.units, "psi")
    assert float(readout(scope)["Δ"]) == pytest.approx(-40 / PSI, abs=0.01)
    assert [plot.strip.unit for plot in scope.plots] == ["psi", "psi", "V"]


def test_all_strips_move_with_the_mouse_and_the_overview(user, sines):
    review = user.window.review
    scope = review.traces
    user.drop(sines)
    user.drag(scope.viewport(), point_at(scope, 0.5), point_at(scope, 1.0), Qt.MouseButton.RightButton)
    assert scope.in_view == pytest.approx((0.5, 1.0), abs=0.01)
    user.drag(scope.viewport(), point_at(scope, 0.9, plot=1), point_at(scope, 0.7, plot=1))
    assert scope.in_view == pytest.approx((0.7, 1.2), abs=0.01)
    QTest.mouseClick(review.strip.frame, LEFT, pos=QPoint(point_at(review.strip, 1.5).x(), 10))
    for plot in scope.plots:
        assert plot.viewRange()[0] == pytest.approx((1.25, 1.75), abs=0.01)


def test_differences_and_spectra(user, sines, tmp_path):
    review = user.window.review
    user.drop(sines)
    user.click("Add difference")
    assert review.traces.plots[3].strip.title == "入口 − =<b>out</b>"
    assert review.traces.plots[3].extremes[0] == pytest.approx((-70, -30))
    user.choose(review.channels.second, "u")
    user.click("Add difference")
    assert "cannot be subtracted" in user.read_error()

    review.traces.set_range(0.5, 1.5)
    user.picking(tmp_path / "part.csv").command("Numbers as CSV…")
    part = surgescope.open_recording(tmp_path / "part.csv")
    assert (part.samples, part.names[:2]) == (2001, ["入口", "=<b>out</b>"])
    assert part.read().values[3].min() == pytest.approx(-70)

    user.click_tab(review.modes, "Spectrum")
    assert readout(review.spectrum) == {"strongest": "25.0 Hz", "amplitude": "20.0"}
    user.picking(tmp_path / "spectrum.csv").command("Numbers as CSV…")
    assert "'=<b>out</b>" in {row["channel"] for row in csv_rows(tmp_path / "spectrum.csv")}


def test_a_difference_of_absolute_and_gauge_pressure_uses_one_datum():
    channels = [surgescope.Channel("a", "bar abs"), surgescope.Channel("b", "kPa")]
    recording = surgescope.Recording.from_arrays([0, 1], [[2.01325, 3.01325], [100, 150]], channels)
    assert difference(recording, "a", "b").read().values[0] == pytest.approx([0, 50e3], abs=1e-6)


def test_events_sort_and_stack_before_against_after(user, slams, tmp_path):
    review = user.window.review
    table = review.events.list
    user.drop(slams)
    header = table.horizontalHeader()
    for _ in range(2):
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(2) + 20, 8))
    assert cells(table, "No.") == ["2", "1"]
    user.click_row(table, 0)
    assert review.traces.in_view[0] < 12.1 < review.traces.in_view[1] < 16.1
    assert review.traces.in_view[0] > 10

    user.drop(surgescope.save_recording(slams, tmp_path / "after.h5", start="9 s")[0])
    user.click_tab(review.modes, "Stack")
    assert [key.text for key in review.stack.keys] == ["slams.h5", "after.h5"]
    for trace in range(3):
        times, values = drawn(review.stack, 0, trace)
        assert 0 <= times[np.argmax(values > values[0] + 20)] < 0.03
    user.picking(tmp_path / "events.csv").command("Event table as CSV…")
    assert [row["origin"] for row in csv_rows(tmp_path / "events.csv")] == ["simulated"] * 6


def test_pictures_keep_names_as_text_and_say_what_is_simulated(user, sines, slams, tmp_path):
    def words(path):
        user.picking(path).command("Picture as SVG…")
        root = ElementTree.parse(path).getroot()
        assert not root.findall(".//{*}image")
        return {each.text for each in root.findall(".//{*}text")}

    user.drop(sines)
    measured = words(tmp_path / "sines.svg")
    assert {"入口", "=<b>out</b>"} <= measured
    assert "Simulated data" not in measured
    user.drop(slams)
    assert "Simulated data" in words(tmp_path / "slams.svg")
    user.picking(tmp_path / "slams.png").command("Picture as PNG…")
    assert QImage(tmp_path / "slams.png").size() == user.window.review.traces.size() * 2


def test_an_ambiguous_file_is_answered_in_a_dialog_once(user, pipe, open_window, tmp_path):
    path = tmp_path / "ロガー.csv"
    path.write_text("圧力1,圧力2\n" + "".join(f"{300 + n % 2},{n}\n" for n in range(200)), encoding="cp932")
    user.drop(pipe, path)
    dialog = user.dialog(ReadingDialog)
    assert "“Rate”" in dialog.message.text()
    assert "--" not in dialog.message.text()
    user.type(dialog.fields["rate"], "500 Hz")
    user.click("Read", dialog)
    assert user.work.document.recording.rate == 500

    user.turn_to("Overlay")
    assert "no channel has a unit of pressure" in user.window.overlay.message.text()
    user.click("Channels and units…")
    dialog = user.dialog(ReadingDialog)
    for field, text in zip(dialog.channels["圧力1"], ("valve", "kPa", "-8"), strict=True):
        user.type(field, text)
    user.click("Read", dialog)
    dialog = user.dialog(ReadingDialog)
    assert "“Offset”" in dialog.message.text()
    user.type(dialog.channels["圧力1"][2], "-8 kPa")
    user.click("Read", dialog)
    assert user.window.overlay.match.comparison.sensors["valve"].measured_peak == pytest.approx(293e3)

    later = open_window()
    user.click_row(later.start.recent, 0)
    user.until(lambda: later.work.document and later.work.jobs.idle)
    assert later.work.document.recording.names == ["valve", "圧力2"]
    assert later.work.document.recording.read().values[0, 0] == 292


def open_lines(user, lines, names, unit="kPa"):
    channels, times = [surgescope.Channel(name, unit) for name in names], np.arange(len(lines[0])) / 1e3
    user.window.files.open_recording(surgescope.Recording.from_arrays(times, lines, channels))
    user.wait()
    return user.window.review


def test_of_many_channels_the_one_with_the_peak_is_shown_with_its_whole_name(user):
    times = np.arange(1500) / 1e3
    wave = np.where(times > 0.5, np.exp(6 * (0.5 - times)) * np.sin(80 * (times - 0.5)), 0)
    lines = [100 + (100 + 10 * number) * wave for number in range(12)]
    review = open_lines(user, lines, [f"pressure_channel_{number}" for number in range(12)])
    assert "8 of 12 channels shown" in review.traces.caption
    user.click_row(review.events.list, 0)
    assert review.traces.plots[-1].strip.title == "pressure_channel_11"
    assert review.events.list.selection() == [0]
    needed = QFontMetricsF(font(bold=True)).horizontalAdvance("pressure_channel_11")
    assert review.strip.readouts[0].width() == review.traces.readouts[0].width() > needed + 30


def test_a_steady_voltage_has_a_readable_scale_and_advice_for_the_window(user):
    review = open_lines(user, [np.full(100, 5.0)], ["ai0"], "V")
    ticks = review.traces.plots[0].scale_ticks
    assert [float(text) for text in scale_texts(ticks)] == pytest.approx(ticks)
    assert "Channels and units…" in review.events.detail.text()
    assert "CHANNEL" not in review.events.detail.text()


def test_a_changed_limit_changes_which_events_pass_it(user, pipe, slams):
    user.drop(pipe, slams)
    document, table = user.work.document, user.window.review.events.list
    assert not any("▲" in text for text in cells(table, "Peak kPa"))
    between = sum(event.peak for event in document.events) / 2
    user.work.edit_plant(user.work.plant.with_values({"line.rating": between}))
    user.wait()
    assert ["▲" in text for text in cells(table, "Peak kPa")] == [False, True]
    lowest = [min(each.minimum for each in event.channels.values()) for event in document.events]
    user.work.edit_plant(user.work.plant.with_values({"line.min_pressure": sum(lowest) / 2}))
    user.wait()
    assert ["▼" in text for text in cells(table, "Peak kPa")] == [False, True]
    user.work.edit_plant(user.work.plant.with_values({"line.rating": 2 * between}))
    user.wait()
    user.window.grab()
    assert [line.colour for line in user.window.review.traces.describe(0)] == ["text", "alarm"]


def test_recordings_open_in_the_order_given_also_past_a_bad_one(user, sines, slams, tmp_path):
    services, later_began = user.work.services, threading.Event()

    def open_recording(source, *arguments, **keywords):
        if source == slams:
            later_began.wait(0.3)
            assert not later_began.is_set()
        elif source == sines:
            later_began.set()
        return services.open_recording(source, *arguments, **keywords)

    user.work.services = replace(services, open_recording=open_recording)
    user.drop(slams, tmp_path / "gone.csv", sines)
    assert "no such file" in user.read_error()
    assert [document.path for document in user.work.documents] == [slams, sines]


@pytest.mark.filterwarnings("ignore:.*not all readings can be believed")
def test_an_open_loop_is_shaded_and_said_though_there_is_no_event(user, tmp_path):
    times, values = np.arange(4000) / 1000, np.random.default_rng(0).normal(200, 1, 4000)
    values[1000:1500] = -250
    recording = surgescope.Recording.from_arrays(times, values, [surgescope.Channel("p", "kPa")])
    user.drop(surgescope.save_recording(recording, tmp_path / "open.h5")[0])
    review = user.window.review
    assert [(span.kind, span.start) for span in review.traces.plots[0].strip.flagged] == [("open-loop", 1.0)]
    assert review.traces.describe(0)[1].value == "open loop"
    assert "p has an open loop from 1.000 to 1.500 s" in review.events.warnings.text()
    assert not review.events.listed
