"""Why a recording as a whole may not mean what it seems to: its units, its rate, its length and its plant."""

from collections.abc import Iterator

import numpy as np

from analysis.plant.model import Plant
from analysis.signals.location.travel_times import Network
from recordings.messages import Message, Option, counted
from recordings.pressures import in_pascals, is_pressure
from recordings.quality.masking import meaningful
from recordings.recording import Recording
from recordings.units import Amount

FEWEST_ROWS = 30
SLOW_RATE = 50.0  # Hz; with no plant to say how quick its waves are
HIGHEST, FAINTEST = 60e6, 2e3  # Pa: above any water plant, and below any pump
_PIECES, _PIECE_ROWS = 6, 5000


def doubts(recording: Recording, plant: Plant | None = None) -> list[str]:
    """Sentences, most serious first. Only a few thousand rows are read."""
    if not recording.samples:
        return ["The recording holds no samples."]
    return [*_of_units(recording, plant), *_of_plant(recording, plant), *_of_sampling(recording, plant)]


def _of_units(recording: Recording, plant: Plant | None) -> Iterator[str]:
    """The recorder's own channels were scaled by their sensor entries."""
    typed = [each for each in recording.channels if is_pressure(each) and "input_range" not in each.meta]
    if not typed:
        return
    pressures = meaningful(in_pascals(recording))
    firsts = np.linspace(0, max(recording.samples - _PIECE_ROWS, 0), _PIECES).astype(int)
    values = np.hstack([pressures.read(first, first + _PIECE_ROWS).values for first in np.unique(firsts).tolist()])
    lines = {name: line[np.isfinite(line)] for name, line in zip(pressures.names, values, strict=True)}
    lines = {name: line for name, line in lines.items() if len(line)}
    sensors = {each.id for each in plant.sensors} if plant else set()
    all_faint = all(np.abs(line).max() < FAINTEST for line in lines.values())
    for channel in (each for each in typed if each.name in lines):
        line, name = lines[channel.name], channel.name
        level = float(np.quantile(np.abs(line), 0.9))
        rating = plant.rating_at(name) if plant and name in sensors else None
        cure = Message(
            "Its unit, {}, may be wrong by 1,000; {} corrects it.", channel.unit, Option("unit", {name: "UNIT"})
        )
        if level > (30 * rating if rating else HIGHEST):
            yield Message("{} reads {}, which no such plant holds. {}", name, Amount(level, "pressure"), cure)
        elif all_faint and line.any():
            most = Amount(float(np.abs(line).max()), "pressure")
            yield Message("{} stays within {} of zero, too little to show an event. {}", name, most, cure)
    if recording.origin == "measured" and lines and not any(np.ptp(line) for line in lines.values()):
        yield "The pressures show no change and no noise. If they are from sensors, check that these were connected."


def _of_plant(recording: Recording, plant: Plant | None) -> Iterator[str]:
    wanted = [each.id for each in plant.sensors if each.quantity == "pressure"] if plant else []
    if plant and not set(wanted) & set(recording.names):
        yield Message(
            "No channel is named as a pressure sensor of {}, so no limit was checked. The plant may not belong to "
            "this recording; if it does, pair them with {}.",
            plant.name, Option("map", {"CHANNEL": "SENSOR"}),
        )  # fmt: skip


def _of_sampling(recording: Recording, plant: Plant | None) -> Iterator[str]:
    step, length = 1 / recording.rate, recording.span[1] - recording.span[0]
    round_trip = 2 * Network(plant, recording.names).longest_travel if plant else 0.0
    if recording.samples < FEWEST_ROWS or length < round_trip:
        yield f"The recording is too short to judge: {counted(recording.samples, 'row')} over {length:.3g} s."
    if step > (round_trip / 2 if round_trip else 1 / SLOW_RATE):
        waves = f", and a wave crosses this plant and returns in {round_trip:.3g} s" if round_trip else ""
        yield (
            f"At {recording.rate:.3g} Hz the recording is too slow to rule out water hammer: a surge shorter than "
            f"{3 * step:.3g} s is missed or understated{waves}."
        )
