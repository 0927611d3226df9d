"""Commissioning with no model and no text editor."""

import nidaqmx.utils
import numpy as np
import pytest

import surgescope
from surgescope.examples import example_text
from tests.test_daq.fake_driver import FakeDriver
from tests.test_gui.commissioning import add_sensor, cell, checked, commission, drag_level, fill_in, select


def test_from_an_empty_window_to_a_plant_file_and_a_capture(user, tmp_path):
    done = commission(user, tmp_path)
    plant, recording = surgescope.load_plant(done.plant), surgescope.open_recording(done.capture)
    assert not plant.links and [sensor.channel for sensor in plant.sensors] == ["ai0", "ai1"]
    (trigger,) = plant.triggers
    assert (trigger.sensor, trigger.above.value) == ("ポンプ出口", pytest.approx(300e3, abs=6e3))
    first, second = (channel.meta for channel in recording.channels)
    assert recording.names == ["ポンプ出口", "PT-102 <b>"] and recording.origin == "simulated"
    assert (first["serial"], first["sensor_range"], first["response_time"]) == ("A-1742", [-100, 1000], 2e-4)
    assert (first["rating"], first["min_pressure"]) == (700, -60)
    assert (second["sensor_range"], second["rating"]) == ([-100, 1500], 600)
    assert abs(second["zero"]) > 1 and second["zero"] == pytest.approx(plant.sensors[1].offset.value / 1e3)
    assert recording.read().values[:, :500].mean(axis=1) == pytest.approx([150, 100], abs=0.15)  # so they are zeroed
    assert user.window.page is user.window.review and len(user.work.document.events) == 1

    user.command("Close plant")
    assert user.work.plant is None and user.work.document.recording.names == recording.names
    user.turn_to("Live")
    user.click("Set up")
    assert not user.window.live.channels.table.rowCount()
    user.click("Check")
    assert (cell(user, 0, "Name"), user.window.live.channels.table.rowCount()) == ("p1", 8)


def test_the_check_column_is_in_view_on_a_full_hd_screen_at_150_per_cent(user, tmp_path):
    (tmp_path / "skid.toml").write_text(example_text("skid"), encoding="utf-8")
    user.drop(tmp_path / "skid.toml")
    user.window.resize(1280, 680)
    user.turn_to("Live")
    table = user.window.live.channels.table
    assert (user.window.width(), table.rowCount()) == (1280, 8)
    assert table.horizontalScrollBar().maximum() == table.verticalScrollBar().maximum() == 0
    assert all(table.columnWidth(place) >= table.sizeHintForColumn(place) for place in range(table.columnCount()))


def test_the_table_reads_a_nameplate_refuses_nonsense_and_can_be_undone(user):
    user.turn_to("Live")
    add_sensor(user, {"Signal": "１－５Ｖ", "Range": "0..10", "Unit": "bar abs", "Zero": "0.02"})
    assert user.work.plant.sensors[0].scaling == pytest.approx(("V", 250e3, -250e3 - 101325 + 2e3))
    for title, text, words in (
        ("Range", "10 to 0", "the lower first"),
        ("Range", "0,1 to 1", "not two numbers"),
        ("Unit", "furlong", "no unit of pressure"),
        ("High limit", "5 V", "not a unit of pressure"),
        ("Name", "", "visible characters"),
    ):
        before = user.work.plant
        fill_in(user, 0, title, text)
        assert words in user.read_error() and user.work.plant is before
    fill_in(user, 0, "Unit", "L/min")
    assert (user.work.plant.sensors[0].quantity, cell(user, 0, "Range"), cell(user, 0, "Zero")) == (
        "flow",
        "0 to 10",
        "",
    )
    presets = user.window.live.channels.preset
    for number in range(presets.count()):
        add_sensor(user, preset=presets.itemText(number))
    assert len({sensor.channel for sensor in user.work.plant.sensors}) == presets.count() + 1
    for _ in user.work.plant.sensors:
        user.click("Remove sensor")
    assert user.work.plant is None
    user.command("Undo change")
    assert len(user.work.plant.sensors) == 1


def test_a_sensor_and_its_triggers_are_changed_in_a_plant_with_pipework_and_nothing_else_is(user, pipe):
    user.drop(pipe)
    user.turn_to("Live")
    before = user.work.plant.to_toml()
    assert cell(user, 0, "High limit") == "800 kPa"  # the pipe's
    user.window.live.setup.at_rest.click()
    add_sensor(user)
    user.click("Check")
    user.choose(user.window.units, "bar")
    drag_level(user, 1, 4)
    drag_level(user, 4, 5)
    drag_level(user, -0.2, -0.6)
    fill_in(user, 2, "Name", "new")
    high, low = user.work.plant.triggers
    assert (high.sensor, high.above.value, low.below.value) == (
        "new",
        pytest.approx(5e5, abs=6e3),
        pytest.approx(-6e4, abs=6e3),
    )
    user.click("Remove sensor")
    assert user.work.plant.to_toml().strip() == before.strip()


def test_the_check_names_faults_of_ni_hardware_until_the_table_mends_them(user, monkeypatch):
    random = np.random.default_rng(1)

    def world(channel, seconds):
        noise = random.normal(0, 1e-4, len(seconds))
        return noise + {"Dev3/ai0": 1.38, "Dev3/ai1": 2.0 + 0.05 * np.sin(2 * np.pi * 60 * seconds)}.get(channel, 0.0)

    driver, live = FakeDriver(world), user.window.live
    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", lambda *options: driver)
    user.turn_to("Live")
    user.choose(live.setup.device, "Dev3: USB-6001")
    add_sensor(user)
    user.click("Check")
    assert "needs a resistor" in live.channels.findings.text()
    fill_in(user, 0, "Shunt", "250")
    user.click("Stop")
    for _ in range(2):
        add_sensor(user, {"Shunt": "250", "Wiring": "rse", "Response": "0.1"})
    user.click("Check")
    assert checked(user).verdict == "not ready"
    assert [cell(user, row, "Check") for row in range(3)] == ["wiring?", "hum", "open loop"]
    assert (cell(user, 0, "Raw"), cell(user, 0, "Value")) == ("5.520 mA", "4.5 kPa")
    user.answering("Zero now").click("Zero")
    assert "Nothing was zeroed. PT-3: the loop is open" in user.read_error()
    select(user, 0)
    user.answering("Zero now").click("Zero this sensor")
    user.until(lambda: cell(user, 0, "Value") == "0.0 kPa")
    assert [sensor.offset and round(sensor.offset.value, -1) for sensor in user.work.plant.sensors] == [
        -4500,
        None,
        None,
    ]

    driver.troubles = [(0.0, -88709, 0.0)]
    user.until(lambda: "device disconnected" in live.channels.findings.text())
    assert not driver.open_tasks
