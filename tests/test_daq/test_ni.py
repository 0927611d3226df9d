"""The real nidaqmx classes over a fake driver. No hardware has been tried."""

from dataclasses import replace

import nidaqmx.utils
import numpy as np
import pytest
from nidaqmx import constants
from nidaqmx.errors import DaqNotFoundError

from daq import recorder
from daq.devices import ni
from daq.devices.protocol import Input
from daq.storage import folder
from recordings.capture.layout import read_header
from recordings.capture.opening import open_capture
from recordings.errors import SurgescopeError, SurgescopeWarning
from surgescope.api.record import record
from tests.test_daq import fake_driver as fake
from tests.test_daq.fake_driver import ramps, steady
from tests.test_daq.plants import LOOP, MEGAPASCAL, line_plant


def test_eight_voltages_are_sampled_continuously_with_their_skew(driver, cli, tmp_path):
    summary = cli("record", "--device", "dev1", "-o", tmp_path, "--rate", "2kHz", "--duration", "2.03s", "--json").json
    recording = open_capture(tmp_path)
    times, values = recording.read()
    assert (summary["samples"], recording.origin, recording.gaps) == (4060, "measured", ())
    assert recording.names == [f"ai{number}" for number in range(8)]
    skews = np.array([[channel.skew] for channel in recording.channels])
    np.testing.assert_allclose(values, 0.1 * np.arange(8)[:, None] + 0.1 * (times + skews), atol=3e-7)
    assert skews.ravel() == pytest.approx(12e-6 * np.arange(8))
    assert recording.meta["device"]["modules"] == [{"name": "Dev1", "product": "USB-6341", "serial": "1ABCDE0"}]
    (task,) = driver.tasks
    assert task.reads == [200] * 20 + [60] and task.buffer >= 20_000


WIRED = {
    "loop": LOOP + 'channel = "cDAQ1Mod1/ai0"\nserial = "A-17"',
    "shunted": LOOP + 'channel = "ai0"\nshunt = "249 ohm"\nterminal = "differential"',
    "bridge": MEGAPASCAL + 'channel = "cDAQ1Mod2/ai0"\nsignal_range = ["0 mV/V", "2 mV/V"]\nexcitation = "5 V"',
    "voltage": MEGAPASCAL + 'channel = "ai0"\nsignal_range = ["1 V", "5 V"]\ninput_range = ["-10 V", "10 V"]',
}


def wired(path, sensor, **options):
    return record(line_plant(sensor), path, device="cDAQ1" if "cDAQ" in sensor else "Dev1", duration=0.1, **options)


@pytest.mark.filterwarnings("ignore:.*samples at")
@pytest.mark.parametrize(
    ("sensor", "old", "new", "said"),
    [
        ("shunted", "249 ohm", "100 ohm", "shunt was 249.0, and is now 100.0"),
        ("shunted", "differential", "rse", "terminal was differential, and is now rse"),
        ("bridge", "5 V", "2.5 V", "excitation was 5.0"),
        ("voltage", "10 V", "5 V", "input_range was"),
        ("loop", "ai0", "ai1", "channel was"),
    ],
)
def test_resume_refuses_other_wiring(driver, tmp_path, sensor, old, new, said):
    samples = wired(tmp_path, WIRED[sensor]).samples
    with pytest.raises(SurgescopeError, match=f"cannot be resumed.*{said}"):
        wired(tmp_path, WIRED[sensor].replace(old, new), resume=True)
    wired(tmp_path, WIRED[sensor], resume=True)
    assert open_capture(tmp_path).samples == 2 * samples


def test_resume_tells_of_another_transducer(driver, tmp_path):
    wired(tmp_path, WIRED["loop"])
    with pytest.warns(SurgescopeWarning, match="serial was A-17, and is now B-2"):
        wired(tmp_path, WIRED["loop"].replace("A-17", "B-2"), resume=True)


def test_a_capture_of_version_1_resumes_with_the_shunt_that_it_left_to_the_driver(driver, tmp_path):
    wired(tmp_path, WIRED["shunted"])
    now = read_header(tmp_path)
    channels = tuple(replace(each, meta={**each.meta, "shunt": None}) for each in now.channels)
    assert "shunt was not given" in folder._difference(replace(now, channels=channels), now)
    assert folder._difference(replace(now, channels=channels, version=1), now) is None


def test_loop_bridge_and_iepe_are_wired_scaled_and_recoverable(driver, tmp_path):
    signals = {"cDAQ1Mod1/ai0": 0.018, "cDAQ1Mod1/ai5": 0.006, "cDAQ1Mod2/ai0": 0.0005, "cDAQ1Mod3/ai1": 0.145}
    held = steady(signals)  # an IEPE sensor shows only changes, so its signal is a square wave
    driver.signal = lambda name, times: held(name, times) * (np.sign(np.sin(1300 * times)) if "Mod3" in name else 1)
    plant = line_plant(
        LOOP + 'channel = "cDAQ1Mod1/ai0"\nserial = "A-17"\nabsolute = true',
        'channel = "cDAQ1Mod1/ai5"\nquantity = "flow"\nat = "stop"\nsignal_range = ["4 mA", "20 mA"]\n'
        'range = ["0 m3/h", "80 m3/h"]',
        MEGAPASCAL + 'channel = "cDAQ1Mod2/ai0"\nsignal_range = ["0 mV/V", "2 mV/V"]\nexcitation = "5 V"',
        'channel = "cDAQ1Mod3/ai1"\nsignal = "iepe"\nsensitivity = "1.45 mV/kPa"\nexcitation = "4 mA"',
    )
    with pytest.warns(SurgescopeWarning, match="samples at 1651.61 Hz"):
        record(plant, tmp_path, device="cDAQ1", duration=1)
    recording = open_capture(tmp_path)
    assert (recording.rate, recording.samples) == (51200 / 31, 1652)
    values = np.abs(recording.read().values[:, -800:]).mean(axis=1)
    assert values == pytest.approx([875 - 101.325, 10, 250, 100], rel=1e-3)
    raw = [(value - c.meta["offset"]) / c.meta["gain"] for value, c in zip(values, recording.channels, strict=True)]
    assert raw == pytest.approx(list(signals.values()), rel=1e-3)
    assert recording.channels[0].meta["serial"] == "A-17"
    delay = -40 / recording.rate
    assert [channel.skew for channel in recording.channels] == pytest.approx([0, 15e-6, delay, delay], rel=1e-3)
    loop, _, bridge, iepe = driver.tasks[0].analog.values()
    assert loop["asked"] == (0, 0.02) and bridge[fake.EXCITATION] == 5
    assert (iepe[fake.EXCITATION], iepe[fake.EXCITATION_SOURCE]) == (0.004, constants.ExcitationSource.INTERNAL.value)
    assert iepe[fake.COUPLING] == constants.Coupling.AC.value
    with pytest.warns(SurgescopeWarning, match="samples at"):
        assert record(plant, tmp_path, device="cDAQ1", duration=0.1, resume=True).rate == recording.rate


def test_shunt_range_and_terminal_reach_the_driver_and_zero_is_taken_first(driver, tmp_path):
    volts = steady({"Dev1/ai2": 0.00416 * 249, "Dev1/ai3": 0.1})
    driver.signal = lambda channel, seconds: volts(channel, seconds) * (1 + (seconds >= 1.5))
    plant = line_plant(
        LOOP + 'channel = "ai2"\nshunt = "249 ohm"',
        MEGAPASCAL + 'channel = "ai3"\nsignal_range = ["0 V", "5 V"]\nterminal = "rse"\ninput_range = ["-2 V", "2 V"]',
    )
    record(plant, tmp_path, device="Dev1", duration=1, zero=True)
    recording = open_capture(tmp_path)
    assert recording.meta["zeros"][0]["offsets"] == pytest.approx({"s1": 10, "s2": 20}, abs=1e-3)
    np.testing.assert_allclose(recording.read().values[:, [0, -1]], [[0, 260], [0, 20]], atol=1e-3)
    loop, volts = driver.tasks[0].analog.values()
    assert loop[fake.SHUNT] == 249 and volts[fake.TERMINAL] == fake.RSE
    assert recording.channels[1].meta["input_range"] == [-5, 5]


@pytest.mark.parametrize(
    ("analog", "line"), [("Dev1/ai1", "Dev1/port0/line3"), ("cDAQ1Mod3/ai1", "cDAQ1Mod4/port0/line6")]
)
def test_a_digital_line_shares_the_clock_and_triggers(driver, tmp_path, analog, line):
    driver.troubles = [(2.04321, -200279, 0)]
    inputs = [Input("valve", "", "digital", line, "digital"), Input("p", channel=analog, input_range=(-5, 5))]
    recorder.record(ni.NiDevice(analog.partition("/")[0], inputs, 2048), tmp_path, recorder.Settings(duration=3))
    recording = open_capture(tmp_path)
    times, (valve, volts) = recording.read()
    assert np.array_equal(valve, ramps(line, times))
    np.testing.assert_allclose(volts, ramps(analog, times + recording.channels[1].skew), atol=0.1 / 2048)
    assert recording.meta["events"][0]["trigger_time"] == times[valve.argmax()]


@pytest.mark.parametrize(
    ("code", "absent", "reason"),
    [
        (-200279, 0, "buffer overrun"),
        (-200284, 0, "device not answering"),
        (-88709, 2.0, "device disconnected"),
        (-12345, 0, "device error -12345"),
    ],
)
def test_an_error_leaves_a_gap_and_time_stays_right(driver, tmp_path, code, absent, reason):
    driver.troubles = [(1.0365, code, absent)]
    record(None, tmp_path, device="Dev1", duration=5)
    recording = open_capture(tmp_path)
    (gap,) = recording.gaps
    assert (gap.start, gap.reason) == (1.037, reason)  # the short read before the error is kept
    assert 1.037 + absent < gap.end < 1.5 + absent
    times, values = recording.read()
    # The samples of a short read arrive late, which must not shift the clock.
    np.testing.assert_allclose(values, 0.1 * np.arange(8)[:, None] + 0.1 * times, atol=0.1 / 1000)
    assert times[-1] == 4.999


def test_devices_lists_hardware_and_nis_own_simulated_devices_say_so(driver, cli, tmp_path):
    devices = {device["name"]: device for device in cli("devices", "--json").json["devices"]}
    assert devices["sim"]["simulated"] and len(devices["Dev1"]["analog_inputs"]) == 16
    assert "ai0 to ai15" in cli("devices").out
    assert record(None, tmp_path, device="SimDev1", duration=0.1).origin == "simulated"


@pytest.mark.parametrize(
    ("sensors", "options", "message"),
    [
        ((), {"device": "Dev11"}, 'no NI device called "Dev11".*Did you mean "Dev1"'),
        ((), {"device": "cDAQ1Mod4"}, "no analog inputs"),
        ((), {"rate": "100 kHz"}, "exceeds the maximum sample rate"),
        ((), {"faults": "hum"}, "for the simulated device"),
        ((LOOP,), {}, "no sensor has a channel"),
        ((LOOP + 'channel = "ai44"',), {}, 'sensor "s1": Dev1 has no analog input "ai44"'),
        ((LOOP + 'channel = "cDAQ1Mod2/ai0"',), {}, "does not support the measurement type"),
        ((LOOP + 'channel = "cDAQ1Mod1/ai0"\nshunt = "249 ohm"',), {}, "does not support the measurement type"),
        ((), {"at_rest": True}, "for the simulated device"),
        ((LOOP + 'channel = "ai0"',) * 2, {}, "both on ai0"),
    ],
)
def test_what_the_device_cannot_do_is_refused_before_a_folder_is_made(driver, tmp_path, sensors, options, message):
    with pytest.raises(SurgescopeError, match=message):
        record(line_plant(*sensors) if sensors else None, tmp_path / "c", **{"device": "Dev1", **options})
    assert not (tmp_path / "c").exists()


def test_a_device_in_use_is_named_so(driver, cli, tmp_path):
    driver.reserved = True
    outcome = cli("record", "--device", "Dev1", "-o", tmp_path)
    assert outcome.status == 2 and "in use" in outcome.err


@pytest.mark.filterwarnings("default")
def test_with_no_driver_record_exits_2_and_devices_still_lists_the_simulated_one(monkeypatch, cli, tmp_path):
    def missing(*options):
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", missing)
    outcome = cli("record", "--device", "Dev1", "-o", tmp_path)
    assert outcome.status == 2 and "installdriver" in outcome.err
    outcome = cli("devices")
    assert outcome.status == 0 and "sim" in outcome.out and "installdriver" in outcome.err
