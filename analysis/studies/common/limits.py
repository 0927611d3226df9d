"""The one set of limits on a run, for `--check`, `tune`, the reports and the viewer.

They are those of the plant file, and two that hold for every plant: no check valve slams, and no pressure comes near
the vapour pressure, unless the file allows column separation. Each is a `Margin`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from analysis.physics.membrane import UPPER_BOUND, element_loads
from analysis.plant.elements.base import Instrument, Rated
from analysis.plant.model import Plant
from analysis.solver.cautions import largest_cavities
from analysis.solver.forces import force_cautions, forces_of, probe_of, straight_runs
from analysis.solver.results import Margin, Simulation
from analysis.solver.simulate import simulate
from analysis.studies.common import loads
from analysis.studies.common.timeline import active_backwashes
from recordings.progress import Progress, silent

USUAL_REVERSE_VELOCITY = 0.3  # m/s, for a check valve that states none
VAPOUR_CLEARANCE = 10e3  # Pa: gas cushions the last of a fall to the vapour pressure, and would hide how near it came
MIN_PRESSURE = "minimum pressure"
_SLAMMED = 0.1  # of the steady flow, backwards through a check valve
_ROUNDING = 10.0  # Pa by which a cavity may read below the vapour pressure


def unslammed(plant: Plant, simulation: Simulation) -> set[str]:
    """The check valves that the flow hardly turns back through, so that their closing times do not show.

    A calibration then bends those times to cover other errors, and is sure of values that can be several times out.
    """
    flows = {each.id: simulation.elements.get(each.id) for each in plant.check_valves}
    return {name for name, x in flows.items() if x and x["min_flow"] > -_SLAMMED * x["initial_flow"]}


def disc_keys(valves: Iterable[str]) -> set[str]:
    """What sets how fast these check valves shut, by the short and the full names."""
    tables, keys = ("", "check_valve."), ("closing_time", "disc_mass")
    return {f"{table}{name}.{key}" for table in tables for name in valves for key in keys}


def lowest_pressures(simulation: Simulation) -> dict[str, float]:
    """At each node, and along each pipe and housing."""
    along = {name: simulation.elements[name]["min_pressure"] for name in simulation.envelopes}
    return {name: each.min for name, each in simulation.node_pressures.items()} | along


def minimum_pressures(plant: Plant, simulation: Simulation) -> Iterator[Margin]:
    """Each `min_pressure` of the plant file, against the lowest pressure that its element bears."""
    for each in plant.every(Rated):
        if each.min_pressure is None or not each.active:
            continue
        borne = [simulation.node_pressures[node].min for node in each.nodes]
        if isinstance(each, Instrument):
            borne += [simulation.sensors[each.id].min] * (simulation.units[each.id] == "Pa")
        elif each.id in simulation.envelopes and plant.link(each.id) is each:  # a junction may share its id
            borne.append(simulation.elements[each.id]["min_pressure"])
        if borne:
            yield Margin(each.id, MIN_PRESSURE, min(borne), each.min_pressure, "Pa", upper=False)


def usual_limits(plant: Plant, simulation: Simulation) -> Iterator[Margin]:
    """Those that no file has to state. Past the vapour pressure, the cavity's size tells how bad it is."""
    for valve in plant.check_valves:
        if valve.max_reverse_velocity is None:
            velocity = simulation.elements[valve.id]["reverse_velocity"]
            yield Margin(valve.id, "reverse velocity", velocity, USUAL_REVERSE_VELOCITY, "m/s")
    place, lowest = min(lowest_pressures(simulation).items(), key=lambda each: each[1])
    vapour, cavities = simulation.vapour_pressure, simulation.cavities.items()
    if not plant.run.allow_column_separation:
        yield Margin(place, "lowest pressure", lowest, vapour + VAPOUR_CLEARANCE, "Pa", upper=False)
        yield from (Margin(name, "cavity volume", volume, 0.0, "m3") for name, volume in cavities)
        return
    # What the solver cannot follow is never allowed: a cavity that it leaves out, or a pipe that runs part full.
    if lowest < vapour - _ROUNDING:
        yield Margin(place, "lowest pressure", lowest, vapour, "Pa", upper=False)
    largest = largest_cavities(plant, simulation.cavities)
    yield from (Margin(name, "cavity volume", size, largest[name], "m3") for name, size in cavities if largest[name])


def skin_loads(plant: Plant, simulation: Simulation) -> Iterator[Margin]:
    """The upper bounds on the pressure in each skin, from a run with `loads.probes`. With no rating the limit is 0."""
    names = {"skin_pressure": "skin pressure from a jump"}
    names |= {"blocked_pore_hammer": "blocked-pore hammer"} if active_backwashes(plant, simulation) else {}
    for membrane, housing in loads.housings(plant, simulation):
        values = {each.key: each.value for each in element_loads(housing)}
        for key, name in names.items():
            yield Margin(membrane.id, f"{name} ({UPPER_BOUND})", values[key], membrane.skin_rating or 0.0, "Pa")


def simulate_and_check(
    plant: Plant, *, probes: Sequence[str] = (), snapshots: int = 0, forces: bool = False, progress: Progress = silent
) -> Simulation:
    """A run whose `margins` hold every limit of the plant file, and any usual one that it breaks."""
    rated = any(each.skin_rating for each in plant.membranes)
    runs = straight_runs(plant) if forces else {}
    wanted = [*(loads.probes(plant) if rated else ()), *map(probe_of, runs.values())]
    extra = [name for name in dict.fromkeys(wanted) if name not in probes]
    run = simulate(plant, probes=[*probes, *extra], snapshots=snapshots, progress=progress)
    run = with_limits(plant, run, progress)
    if runs:
        found = forces_of(runs, run)
        run = replace(run, forces=found, warnings=(*run.warnings, *force_cautions(found, run)))
    for held in (run.traces, run.units, run.probes):
        for name in extra:
            del held[name]
    return run


def with_limits(plant: Plant, run: Simulation, progress: Progress = silent) -> Simulation:
    """A run of the solver, with those `margins`. Only a `skin_rating` can need another run."""
    margins = [*run.margins, *minimum_pressures(plant, run)]
    if any(each.skin_rating for each in plant.membranes):
        serves = loads.resolved(plant) is plant and run.traces.keys() >= set(loads.probes(plant))
        judged = run if serves else loads.run_for_loads(plant, lambda _: progress(1.0))
        margins += [each for each in skin_loads(plant, judged) if each.limit]
    return replace(run, margins=(*margins, *(each for each in usual_limits(plant, run) if each.exceeded)))
