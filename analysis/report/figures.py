"""Figures for reports, drawn without a window. Recorded traces are solid, simulated ones dashed."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib import font_manager, rcsetup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from analysis.plant.layout import layout
from analysis.plant.model import Plant
from analysis.signals.event import Event
from analysis.solver.results import Envelope
from analysis.studies.common.comparison import Comparison
from recordings.quality.sentences import LABELS
from recordings.recording import Floats, Origin
from recordings.spans import CLIPPED, Quality
from recordings.units import from_si, pressure_number, unit_for

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#666666", "#000000")
"""The colours of [Okabe 2008], which colour-blind readers can tell apart."""
BLUE, ORANGE, GREEN, PURPLE, SKY, YELLOW, GREY, _ = COLOURS
MEASURED: dict[str, Any] = {"color": BLUE, "linestyle": "-", "linewidth": 1.1}
SIMULATED: dict[str, Any] = {"color": ORANGE, "linestyle": (0, (4, 1.5)), "linewidth": 1.1}
STEADY: dict[str, Any] = {**SIMULATED, "color": GREY}
AS_GIVEN: dict[str, Any] = {"color": GREY, "linestyle": (0, (5, 1, 1, 1)), "linewidth": 0.8}
RATING: dict[str, Any] = {"color": "#000000", "linestyle": ":", "linewidth": 1.0}
LEAST: dict[str, Any] = {**RATING, "color": BLUE}
WIDTH = 7.2  # inches: the text of an A4 or Letter page
MAX_POINTS = 2000
MAX_PANELS = 16
_SVG_DPI = 72

_JAPANESE_FONTS = ("Yu Gothic", "Meiryo", "MS Gothic", "Hiragino Sans", "Noto Sans CJK JP", "IPAexGothic", "IPAGothic")


@cache
def _style() -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *[name for name in _JAPANESE_FONTS if name in installed][:1]],
        "font.size": 8,
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "surgescope",
        "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "grid.color": "#e6e6e6",
        "legend.frameon": False,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
    }


@contextmanager
def new_figure(height: float, width: float = WIDTH) -> Iterator[Figure]:
    """A figure in the reports' style, in which a `$` is a dollar sign. Draw it and `embed` it inside the block."""
    with matplotlib.rc_context(_style()), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser or the PDF's writer draws the text
        yield Figure(figsize=(width, height), layout="constrained")


def _lay_out(figure: Figure) -> None:
    """Place the panels as they lie in an SVG. Left to itself, `savefig` would draw the figure twice to do that."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        figure.set_dpi(_SVG_DPI)
        engine.execute(figure)
        figure.set_layout_engine(None)


def embed(figure: Figure, description: str) -> Markup:
    """The figure as an image element that needs no other file."""
    buffer = io.BytesIO()
    _lay_out(figure)
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    drawing = buffer.getvalue().translate(None, bytes(set(range(32)) - {9, 10, 13}))  # XML allows no control codes
    drawing = drawing[drawing.index(b"<svg") :].replace(b"'DejaVu Sans'", b"'DejaVu Sans', Verdana, sans-serif")
    encoded = base64.b64encode(drawing).decode()
    return Markup('<img alt="{}" src="data:image/svg+xml;base64,{}">').format(description, encoded)


def panels(figure: Figure, count: int) -> list[Axes]:
    """`count` axes that share their x, in two columns where there are more than two."""
    columns = 1 if count <= 2 else 2
    axes: list[Axes] = []
    for index in range(count):
        shared = axes[0] if axes else None
        axes.append(figure.add_subplot(-(-count // columns), columns, index + 1, sharex=shared))
    return axes


def panels_height(count: int) -> float:
    """A figure's height for `panels`, in inches."""
    return 0.6 + (2.2 * count if count <= 2 else 1.3 * -(-count // 2))


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """At most a few thousand points, which keep every peak and trough."""
    if len(x) <= MAX_POINTS:
        return x, y
    group = -(-2 * len(x) // MAX_POINTS)
    groups = np.pad(y, (0, -len(y) % group), mode="edge").reshape(-1, group)
    extremes = [np.nan_to_num(sign * groups, nan=-np.inf).argmax(axis=1) for sign in (1, -1)]
    rows = np.unique(np.minimum(np.array(extremes) + group * np.arange(len(groups)), len(x) - 1))
    return x[rows], y[rows]


def in_unit(pascals: Any) -> Any:
    """A pressure, or an array of them, in the chosen unit."""
    return from_si(pascals, unit_for("pressure"))


def recorded_label(origin: Origin) -> str:
    """What to call a recording's trace, so that simulated data never passes for measured."""
    return "measured" if origin == "measured" else "recorded (simulated data)"


def finish(figure: Figure, axes: Sequence[Axes], x_label: str, y_label: str = "pressure ({} gauge)") -> None:
    """One pair of axis labels and one legend for all the panels. The pressure unit goes into `y_label`."""
    entries = {label: handle for each in axes for handle, label in zip(*each.get_legend_handles_labels(), strict=True)}
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=min(4, len(entries)))
    figure.supxlabel(x_label, fontsize=8)
    figure.supylabel(y_label.format(unit_for("pressure")), fontsize=8)


def draw_rating(axes: Axes, rating: float | None, peak: float) -> None:
    """A rating's line, unless it is so far above the peak that it would flatten the traces."""
    if rating is not None and rating < 1.6 * peak:
        axes.axhline(in_unit(rating), label="rating", **RATING)


def shade_flagged(
    axes: Axes, quality: Quality, first: float, last: float, shift: float, remark: str = " (not fitted)"
) -> None:
    """One channel's spans between two times of the recording, on an axis whose zero is at `shift`."""
    quality = quality.between(first, last)
    for kind in dict.fromkeys(span.kind for span in quality):
        bars = [(max(each.start, first), min(each.end, last)) for each in quality.only(kinds=[kind])]
        axes.broken_barh(
            [(start - shift, end - start) for start, end in bars], (0, 1), transform=axes.get_xaxis_transform(),
            color=YELLOW if kind in CLIPPED else GREY, alpha=0.25, linewidth=0.3, label=LABELS[kind] + remark,
        )  # fmt: skip


def overlay_figure(plant: Plant, comparison: Comparison, as_given: Comparison | None = None) -> Markup:
    """The simulation over the recording, a panel for each sensor. With `as_given` behind it, it is a best fit."""
    label = "best fit (simulated)" if as_given else "model (simulated)"
    names = list(comparison.overlays)[:MAX_PANELS]
    with new_figure(panels_height(len(names))) as figure:
        axes = panels(figure, len(names))
        for panel, name in zip(axes, names, strict=True):
            overlay, score = comparison.overlays[name], comparison.sensors[name]
            times = overlay.times - comparison.shift
            if as_given and (given := as_given.overlays.get(name)):
                line = thinned(given.times - comparison.shift, in_unit(given.simulated))
                panel.plot(*line, label="as given (simulated)", **AS_GIVEN)
                panel.set_xlim(times[0], times[-1])
            panel.plot(*thinned(times, in_unit(overlay.measured)), label=recorded_label(comparison.origin), **MEASURED)
            panel.plot(*thinned(times, in_unit(overlay.simulated)), label=label, **SIMULATED)
            shade_flagged(panel, comparison.flagged.only(name), overlay.times[0], overlay.times[-1], comparison.shift)
            draw_rating(panel, plant.rating_at(name), max(score.measured_peak, score.simulated_peak))
            panel.set_title(name)
            error = f"rmse {pressure_number(score.rmse)} {unit_for('pressure')}"
            panel.set_title(error, loc="right", fontsize=7, color=GREY)
        finish(figure, axes, f"time (s) after {comparison.shift:.4f} s of the recording")
        return embed(figure, "Simulated pressure laid over the recording, for each sensor")


def envelope_figure(plant: Plant, envelopes: Mapping[str, Envelope]) -> Markup:
    """The highest, steady and lowest simulated pressures along the conduits, end to end in the diagram's order."""
    order = {node: index for index, node in enumerate(layout(plant).nodes)}
    links = sorted((link for link in plant.links if link.id in envelopes), key=lambda link: order[link.from_])
    with new_figure(3.0) as figure:
        axes, start, ticks = figure.add_subplot(), 0.0, []
        for link in links:
            line = envelopes[link.id]
            x = start + line.distance
            axes.fill_between(x, in_unit(line.min), in_unit(line.max), color=ORANGE, alpha=0.12, linewidth=0)
            for extreme in (line.max, line.min):
                axes.plot(*thinned(x, in_unit(extreme)), label="highest and lowest (simulated)", **SIMULATED)
            axes.plot(*thinned(x, in_unit(line.initial)), label="steady (simulated)", **STEADY)
            for limit, label, style in (
                (link.rating, "rating", RATING),
                (link.min_pressure, "minimum pressure", LEAST),
            ):
                if limit is not None:
                    axes.plot(x[[0, -1]], [in_unit(limit)] * 2, label=label, **style)
            axes.axvline(x[-1], color="#cccccc", linewidth=0.6)
            ticks.append((float(x[0] + x[-1]) / 2, float(x[-1] - x[0]), link.id))
            start = float(x[-1])
        named = [(middle, name) for middle, length, name in ticks if length > start / 40]
        top = axes.secondary_xaxis("top")
        top.set_xticks([x for x, _ in named], [name for _, name in named], rotation=40, ha="left", fontsize=7)
        axes.grid(axis="x", visible=False)
        finish(figure, [axes], "distance along the conduits, end to end (m)")
        return embed(figure, "Simulated pressure envelopes against the ratings")


def events_figure(events: Sequence[Event]) -> Markup:
    """The peak of each event against time, with a marker for each kind."""
    unit, seconds = ("h", 3600) if events[-1].start - events[0].start > 7200 else ("s", 1)
    with new_figure(2.3) as figure:
        axes = figure.add_subplot()
        for kind, marker in zip(dict.fromkeys(event.kind for event in events), "os^vDP*Xh", strict=False):
            points = np.array([(event.start / seconds, in_unit(event.peak)) for event in events if event.kind == kind])
            axes.plot(*points.T, marker, markersize=5, label=kind, rasterized=len(events) > MAX_POINTS)
        if bounds := [(event.start / seconds, in_unit(event.peak)) for event in events if event.peak_bound]:
            axes.plot(*np.array(bounds).T, linestyle="", marker=6, color="#000000", label="or higher")
        axes.set_ylim(min(0, axes.get_ylim()[0]), 1.1 * max(axes.get_ylim()[1], 1))
        finish(figure, [axes], f"time ({unit})", "peak ({} gauge)")
        return embed(figure, "The peak of each event")
