"""How much faster than real time `find_events` scans 8 channels at 10 kHz from an HDF5 file, and in how much memory.

    python benchmarks/events.py [--quick]

The recording has noise, pulsation, hum and drift, and a ringing event every 30 s. A second case is a capture of the
example skid with its plant, crowded with a backwash every 9 s.
"""

import argparse
import json
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import surgescope
from recordings.recording import Block

RATE = 10_000
CHANNELS = 8
PERIOD = 30  # s between events


@dataclass(frozen=True)
class Repeating:
    """One period of values, over and over, so that a long recording needs no memory."""

    values: np.ndarray
    rows: int

    def __len__(self) -> int:
        return self.rows

    def read(self, start: int, stop: int) -> Block:
        rows = np.arange(start, stop)
        return Block(rows / RATE, self.values[:, rows % self.values.shape[1]] + 10 * np.sin(rows / RATE / 100))

    def index(self, time: float) -> int:
        return int(np.clip(np.ceil(time * RATE), 0, self.rows))


def write_recording(path: Path, seconds: int) -> None:
    times = np.arange(PERIOD * RATE) / RATE
    since = np.maximum(times - 10 - 0.002 * np.arange(CHANNELS)[:, None], 0)
    values = 120 + 400 * np.exp(-since / 0.2) * np.sin(2 * np.pi * 28 * since)
    values += 5 * np.sin(2 * np.pi * 20 * times) + np.sin(2 * np.pi * 50 * times)
    values += np.random.default_rng(0).normal(0, 1, values.shape)
    channels = tuple(surgescope.Channel(f"p{number + 1}", "kPa") for number in range(CHANNELS))
    recording = surgescope.Recording(channels, Repeating(values, seconds * RATE), RATE, origin="simulated")
    surgescope.save_recording(recording, path)


def peak_megabytes(recording: surgescope.Recording) -> float:
    tracemalloc.start()
    surgescope.find_events(recording)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def crowded_skid(folder: Path, seconds: int) -> dict[str, float]:
    plant, capture = folder / "skid.toml", folder / "capture"
    surgescope.init_plant("skid", plant)
    surgescope.record(plant, capture, rate=RATE, duration=seconds, ring=2 * seconds, paced=False)
    began = time.perf_counter()
    events = surgescope.find_events(capture, plant)
    return {"skid_events_found": len(events), "skid_times_real_time": seconds / (time.perf_counter() - began)}


def run(quick: bool) -> dict[str, float]:
    seconds = 60 if quick else 1200
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "long.h5"
        write_recording(path, seconds)
        recording = surgescope.open_recording(path)
        surgescope.find_events(recording.between(0, 1))  # loads the libraries
        shorter = peak_megabytes(recording.between(0, seconds / 4))
        began = time.perf_counter()
        events = surgescope.find_events(path)
        elapsed = time.perf_counter() - began
        return {
            "recorded_seconds": seconds,
            "events_present": seconds // PERIOD,
            "events_found": len(events),
            "times_real_time": seconds / elapsed,
            "peak_allocated_megabytes": peak_megabytes(recording),
            "peak_allocated_megabytes_for_a_quarter": shorter,
            **crowded_skid(Path(folder), seconds // 4),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a one-minute recording, to check that it runs")
    print(json.dumps(run(parser.parse_args().quick), indent=2))
