"""The report of a simulation: its limits, the envelopes along a route, the traces and the forces."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from analysis.plant.model import Plant
from analysis.report import figures
from analysis.report.diagram import diagram_figure
from analysis.report.figures import GREEN, LEAST, ORANGE, PURPLE, RATING, SIMULATED, STEADY, in_unit, thinned
from analysis.report.html import write_report
from analysis.solver.forces import states_runs
from analysis.solver.profile import Profile, profile
from analysis.solver.refinement import Refinement
from analysis.solver.results import Force, Simulation
from recordings.recording import Floats
from recordings.units import GRAVITY, unit_for

MOST_LISTED = 30
MOST_DRAWN = 6
FAR_ABOVE = 3  # times the highest pressure: such a rating would flatten the envelopes


def write_simulation(
    path: Path, plant: Plant, simulation: Simulation, route: Sequence[str], finer: Refinement | None, *, force: bool
) -> None:
    along = profile(plant, simulation, route)
    margins = sorted(simulation.margins, key=lambda each: each.share)
    broken = [each for each in margins if each.exceeded]
    forces = sorted(simulation.forces.items(), key=lambda each: -each[1].peak)
    pressures = [name for name, unit in simulation.units.items() if unit == "Pa"][: figures.MAX_PANELS]
    write_report(
        path,
        "simulation.html",
        force=force,
        title=f"{plant.title or plant.name}: simulated surge",
        simulated=True,
        plant=plant,
        simulation=simulation,
        broken=broken,
        finer=finer,
        broken_finer=[each for each in finer.simulation.margins if each.exceeded] if finer else [],
        margins=margins[: max(MOST_LISTED, len(broken))],
        along=along,
        far_above=along is not None and bool(_far_above(along).any()),
        envelopes=route_figure(plant, simulation, along) if along else None,
        traces=_traces_figure(plant, simulation, pressures) if pressures else None,
        forces=forces[:MOST_LISTED],
        stated_runs=states_runs(plant),
        histories=_forces_figure(simulation.time, forces[:MOST_DRAWN]) if forces else None,
        diagram=diagram_figure(plant, {each.element for each in broken}),
    )


def _far_above(along: Profile) -> Floats:
    return np.asarray(along.rating > FAR_ABOVE * max(along.max.max(), -along.min.min()))


def route_figure(plant: Plant, simulation: Simulation, along: Profile) -> Markup:
    """The envelopes as heads over the pipe's elevation, and as pressures."""
    weight, x = plant.fluid.properties.density * GRAVITY, along.distance
    lines = (
        (along.max, "highest and lowest (simulated)", SIMULATED),
        (along.min, "highest and lowest (simulated)", SIMULATED),
        (along.initial, "steady (simulated)", STEADY),
        (np.where(_far_above(along), np.nan, along.rating), "rating", RATING),
        (along.min_pressure, "minimum pressure", LEAST),
        (np.full(len(x), simulation.vapour_pressure), "vapour pressure", {"color": PURPLE, "linewidth": 0.8}),
    )
    with figures.new_figure(5.6) as figure:
        heads, pressures = figures.panels(figure, 2)
        for axes, gain, base in ((heads, 1 / weight, along.elevation), (pressures, in_unit(1.0), 0.0)):
            kept = np.union1d(*(thinned(np.arange(len(x), dtype=float), y)[0] for y in (along.min, along.max)))
            rows = kept.astype(int)
            band = [(base + gain * line)[rows] for line in (along.min, along.max)]
            axes.fill_between(x[rows], *band, color=ORANGE, alpha=0.12, linewidth=0)
            for line, label, style in reversed(lines):
                if np.isfinite(line).any():
                    axes.plot(*thinned(x, base + gain * line), label=label, **style)
            axes.grid(axis="x", visible=False)
            axes.vlines([each.end for each in along.stretches[:-1]], 0, 1, "#cccccc", linewidth=0.6,
                        transform=axes.get_xaxis_transform(), zorder=0)  # fmt: skip
        heads.plot(*thinned(x, along.elevation), color=GREEN, linewidth=1.8, label="the pipe's elevation")
        _name_stretches(heads, along)
        heads.set_ylabel("head (m above the datum)")
        pressures.set(ylabel=f"pressure ({unit_for('pressure')} gauge)", xlim=(0, x[-1]))
        figures.finish(figure, [heads, pressures], "distance along the route (m)", "")
        return figures.embed(figure, "Simulated envelopes along the route, with the pipe's elevation and its limits")


def _name_stretches(axes: Axes, along: Profile) -> None:
    named = [each for each in along.stretches if each.end - each.start > along.distance[-1] / 40]
    middles, names = [(each.start + each.end) / 2 for each in named], [each.id for each in named]
    axes.secondary_xaxis("top").set_xticks(middles, names, rotation=40, ha="left", fontsize=7)


def _traces_figure(plant: Plant, simulation: Simulation, names: Sequence[str]) -> Markup:
    with figures.new_figure(figures.panels_height(len(names))) as figure:
        axes = figures.panels(figure, len(names))
        for panel, name in zip(axes, names, strict=True):
            panel.plot(*thinned(simulation.time, in_unit(simulation.traces[name])), label="simulated", **SIMULATED)
            if name in simulation.sensors:
                figures.draw_rating(panel, plant.rating_at(name), simulation.sensors[name].max)
            panel.set_title(name)
        figures.finish(figure, axes, "time (s)")
        return figures.embed(figure, "Simulated pressures against time")


def _forces_figure(time: Floats, forces: Sequence[tuple[str, Force]]) -> Markup:
    with figures.new_figure(figures.panels_height(len(forces))) as figure:
        axes = figures.panels(figure, len(forces))
        for panel, (name, force) in zip(axes, forces, strict=True):
            panel.plot(*thinned(time, force.trace / 1e3), label="simulated", **SIMULATED)
            panel.set_title(name)
        figures.finish(figure, axes, "time (s)", "force along the run (kN)")
        return figures.embed(figure, "Simulated unbalanced forces against time")
