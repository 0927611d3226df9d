"""`surgescope record`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from recordings.errors import SurgescopeError
from surgescope.commands.health import HEADER, channel_row, health_display
from surgescope.commands.options import LIMIT_EXCEEDED, Json, Set
from surgescope.commands.output import print_json, print_table, progress_bar

if TYPE_CHECKING:
    from daq.recorder import RecordResult
    from daq.status import Status

_FAULT_HELP = (
    "Give the simulated device a fault: KIND[:CHANNEL][@START[+LENGTH]], such as unplug@2s+1s or hum:p3. "
    "The kinds are overrun, unplug, broken-loop, clipping, flat, hum, drift and offset."
)
SensorsArgument = Annotated[
    Path | None, typer.Argument(metavar="[PLANT]", help="The plant file; without one, eight channels.")
]
Device = Annotated[str | None, typer.Option(help="sim, or a name from `surgescope devices`.")]
AtRest = Annotated[bool, typer.Option("--at-rest", help="Let the simulated device stand stopped and vented.")]
Unpaced = Annotated[bool, typer.Option("--unpaced", help="Run the simulated device as fast as it can.")]
Faults = Annotated[list[str] | None, typer.Option(help=_FAULT_HELP)]


def chosen(device: str | None) -> str:
    """Nobody is to take the simulated device for a real one by default."""
    if device is None:
        raise SurgescopeError("--device is missing. Give a name from `surgescope devices`, or --device sim.")
    return device


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The capture folder.")],
    plant: SensorsArgument = None,
    device: Device = None,
    rate: Annotated[str | None, typer.Option(help="Samples a second on each channel; 1kHz unless given.")] = None,
    duration: Annotated[str | None, typer.Option(help="How long to record; until Ctrl-C unless given.")] = None,
    ring: Annotated[str | None, typer.Option(help="How much of the latest data to keep; 60s unless given.")] = None,
    lead_in: Annotated[str, typer.Option(help="What an event keeps before its trigger.")] = "1s",
    tail: Annotated[str, typer.Option(help="What an event keeps after its last trigger.")] = "2s",
    zero: Annotated[bool, typer.Option("--zero", help="Take offsets first, with the plant at rest.")] = False,
    note: Annotated[list[str] | None, typer.Option(help="A note to store with the data.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the capture in the folder.")] = False,
    recover: Annotated[bool, typer.Option("--recover", help="Only save the events that a crash left open.")] = False,
    play: Annotated[Path | None, typer.Option(metavar="REC", help="A recording for the simulated device.")] = None,
    at_rest: AtRest = False,
    unpaced: Unpaced = False,
    seed: Annotated[int, typer.Option(help="The seed of the simulated device's noise.")] = 0,
    fault: Faults = None,
    overrides: Set = None,
    check: Annotated[bool, typer.Option("--check", help="Exit with status 3 if a limit was exceeded.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Delete the capture that is in the folder.")] = False,
    as_json: Json = False,
) -> None:
    """Record into a capture folder: a ring of the latest data, a file for each event, and a trend of the whole run."""
    from surgescope.api.record import record, recover_events

    if recover:
        _report_recovery(recover_events(output), as_json)
        return
    device = chosen(device)
    if overrides and plant is None:
        raise SurgescopeError("--set changes a plant's values. Give a plant file, or leave --set out.")
    loaded = None
    if plant is not None:
        from analysis.plant.loading import load_plant

        loaded = load_plant(plant, overrides)
    with health_display() as show, ExitStack() as preparing:

        def watch(status: "Status") -> None:
            preparing.close()
            show(status)

        result = record(
            loaded,
            output,
            device=device,
            rate=rate,
            duration=duration,
            ring=ring,
            lead_in=lead_in,
            tail=tail,
            zero=zero,
            notes=note or (),
            resume=resume,
            force=force,
            play=play,
            at_rest=at_rest,
            paced=not unpaced,
            seed=seed,
            faults=fault or (),
            watch=watch,
            progress=preparing.enter_context(progress_bar("Preparing")),
        )
        watch(result.status)
    if as_json:
        print_json(result.summary())
    else:
        _report(result)
    if check and result.exceeded:
        raise typer.Exit(LIMIT_EXCEEDED)


def _report_recovery(files: list[Path], as_json: bool) -> None:
    if as_json:
        print_json({"events": [str(path) for path in files]})
    else:
        print("\n".join(f"Recovered {path}" for path in files) or "No event was left open.")


def _report(result: "RecordResult") -> None:
    status = result.status
    seconds = result.samples / result.rate
    print(f"Recorded {seconds:.6g} s of {result.origin} data at {result.rate:.9g} Hz into {result.folder}")
    print_table(HEADER, map(channel_row, status.channels))
    print(f"Events saved: {len(result.events)}")
    print(f"Gaps: {status.gaps}, with {status.lost:.3f} s of samples lost" if status.gaps else "No sample was lost.")
    if result.exceeded:
        print(f"RATING OR MINIMUM PRESSURE PASSED at {', '.join(result.exceeded)}")
