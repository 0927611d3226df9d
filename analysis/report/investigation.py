"""The failure report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup

from analysis.physics.membrane import CAVEAT, UPPER_BOUND
from analysis.plant.model import Plant
from analysis.report import figures
from analysis.report.calculation import shown
from analysis.report.diagram import diagram_figure
from analysis.report.html import write_report
from analysis.signals.event import Event
from analysis.solver.results import Margin
from analysis.studies.causes.result import Investigation
from analysis.studies.common.phrases import listed
from analysis.studies.common.virtual import channel_probes
from recordings.recording import Recording

MOST_DRAWN = 4  # housings
MOST_MARGINS = 12
_FITTED = "best fit (simulated)"


def write_investigation(path: Path, result: Investigation, recording: Recording, *, force: bool) -> None:
    """The finding, the plant, the overlay, envelopes, the housings, causes, other events, assumptions and inputs."""
    plant, verdict, event = result.plant, result.verdict, result.event
    simulation, named = verdict.simulation, [name for each in verdict.faults for name in each.elements]
    marked = (*(event.source.elements if event and event.source else ()), *named)
    probes = channel_probes(plant)
    inside = [probe for housing in probes.values() for probe in housing[:-1]]
    over = [each for each in result.events if each.exceeded]
    under = [each for each in result.events if each.under_minimum]
    piped = verdict.plant if len(verdict.plant.pipes) > len(plant.pipes) else plant  # a pocket of air cuts one in two
    write_report(
        path,
        "investigation.html",
        force=force,
        title=f"Failure report: {plant.title or plant.name}",
        simulated="simulated" in (recording.origin, result.baseline_origin),
        result=result,
        plant=plant,
        recording=recording,
        verdict=verdict,
        event=event,
        over=over,
        under=under,
        headline=_headline(result, bool(over), bool(under)),
        contrast=_contrast_figure(result) if result.contrasts else None,
        caveat=CAVEAT,
        shown=shown,
        probes=probes,
        hardest=max(inside, key=lambda probe: result.virtual[probe].max.value, default=None),
        broken=_broken(simulation.margins),
        marks=_marks(plant),
        margins=sorted(simulation.margins, key=lambda each: each.share)[:MOST_MARGINS],
        listed=_listed(result),
        cycles=result.survey.rainflow.get(event.peak_channel, ()) if event else (),
        diagram=diagram_figure(plant, marked),
        overlay=figures.overlay_figure(plant, verdict.comparison, result.as_designed),
        envelopes=figures.envelope_figure(piped, simulation.envelopes) if simulation.envelopes else None,
        channels=_channel_figure(result) if result.virtual else None,
        peaks=figures.events_figure(result.events) if len(result.events) > 1 else None,
    )


def _headline(result: Investigation, over: bool, under: bool) -> str:
    verdict = result.verdict
    causes = list(dict.fromkeys(each.cause for each in verdict.faults))
    if verdict.outcome == "healthy":
        passed = "a rating is exceeded" if over else "a pressure falls below its minimum"
        return f"Nothing has changed, but {passed}" if over or under else "No fault was found"
    if verdict.outcome == "named":
        return " and ".join(causes).capitalize()
    if verdict.outcome == "alike":
        return " or ".join(causes).capitalize() if causes[1:] else "Changed, with several possible causes"
    return "Changed, cause unknown" if verdict.outcome == "changed" else "Cannot tell"


def _contrast_figure(result: Investigation) -> Markup:
    healthy = {"baseline": "healthy (from the baseline)", "earlier events": "the first events"}
    with figures.new_figure(2.1) as figure:
        panels = figure.subplots(1, len(result.contrasts), sharex=True, squeeze=False)[0]
        for panel, each in zip(panels, result.contrasts, strict=True):
            label = healthy.get(result.basis, f"the {result.basis} (simulated)")
            panel.plot(each.times, figures.in_unit(each.healthy), label=label, color=figures.GREY, linewidth=0.9)
            label = figures.recorded_label(result.as_designed.origin)
            panel.plot(each.times, figures.in_unit(each.recorded), label=label, **figures.MEASURED)
            if each.explained is not None:
                label = "with the fault (simulated)"
                panel.plot(each.times, figures.in_unit(each.explained), label=label, **figures.SIMULATED)
            panel.set_title(each.sensor)
        figures.finish(figure, list(panels), "time (s) from the first wave")
        return figures.embed(figure, "The event against the healthy one")


def _broken(margins: Sequence[Margin]) -> list[str]:
    """Each kind of limit that is broken, with its elements; pressures first. Screening estimates are left out."""
    elements: dict[str, list[str]] = {}
    for each in sorted(margins, key=lambda each: (each.unit != "Pa", each.share)):
        if each.exceeded and UPPER_BOUND not in each.what:
            elements.setdefault(each.what, []).append(each.element)
    return [f"{what} of {listed(ids)}" for what, ids in elements.items()]


def _listed(result: Investigation) -> list[tuple[Event, str]]:
    """The investigated event and those that were screened, each with what it looks like."""
    looks = {
        each.event: each.description if each.cause in (None, "healthy") else f"{each.cause}: {each.description}"
        for each in result.history
    }
    if result.event:
        looks[result.event.number] = "the subject of this report"
    return [(event, looks[event.number]) for event in result.events if event.number in looks]


def _marks(plant: Plant) -> dict[str, dict[tuple[str, ...], list[str]]]:
    """For "assumed" and "fitted": each set of keys that is marked so, with the elements that have it."""
    keys: dict[tuple[str, str], list[str]] = {}
    for mark in plant.marks():
        owner, _, key = mark.key.rpartition(".")
        keys.setdefault((mark.kind, owner), []).append(key)
    groups: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for (kind, owner), marked in keys.items():
        groups.setdefault(kind, {}).setdefault(tuple(marked), []).append(owner)
    return groups


def _channel_figure(result: Investigation) -> Markup:
    probes, shift = channel_probes(result.plant), result.verdict.comparison.shift
    hardest = sorted(probes, key=lambda name: -result.virtual[probes[name][0]].max.value)[:MOST_DRAWN]
    housings = [each for each in result.plant.membranes if each.id in hardest]
    with figures.new_figure(0.7 + 1.3 * len(housings)) as figure:
        rows = figure.subplots(len(housings), 2, sharex=True, squeeze=False)
        for (left, right), housing in zip(rows, housings, strict=True):
            inlet, *_, across = probes[housing.id]
            sides = (left, inlet, "in the channels, at the inlet"), (right, across, "across the wall")
            for panel, probe, title in sides:
                sensor = result.virtual[probe]
                groups = np.arange(0, len(sensor.times), max(2 * len(sensor.times) // figures.MAX_POINTS, 1))
                low, high = np.minimum.reduceat(sensor.low, groups), np.maximum.reduceat(sensor.high, groups)
                band = {"color": figures.ORANGE, "alpha": 0.25, "linewidth": 0, "label": "95 % band"}
                panel.fill_between(sensor.times[groups] - shift, figures.in_unit(low), figures.in_unit(high), **band)
                line = figures.thinned(sensor.times - shift, figures.in_unit(sensor.values))
                panel.plot(*line, label=_FITTED, **figures.SIMULATED | {"linewidth": 0.8})
                panel.set_title(f"{housing.id}: {title}")
            figures.draw_rating(left, housing.rating, result.virtual[inlet].max.high)
            if housing.reverse_rating and housing.reverse_rating < -2.5 * result.virtual[across].min.low:
                right.axhline(-figures.in_unit(housing.reverse_rating), label="rating", **figures.RATING)
        figures.finish(figure, list(rows.flat), f"time (s) after {shift:.4f} s of the recording", "pressure ({})")
        return figures.embed(figure, "Simulated pressure inside the housings, with its band")
