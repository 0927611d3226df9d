"""Every fault, as a row of one table. docs/causes.md is built from it."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from analysis.plant.elements.pumps import Pump
from analysis.plant.model import Plant
from analysis.solver.elements.check_valves import USUAL_CLOSING_TIME
from analysis.studies.causes.candidates.faults import Cause, Range, way_along
from analysis.studies.common.changes import Changes, Mode, changed, keys_for
from analysis.studies.common.timeline import valve_schedule


class Scales(NamedTuple):
    """What a range may be a multiple of, where it depends on the plant. Times are in seconds."""

    plant: Plant
    parts: Sequence[Any]  # that have the fault
    onset: float  # of the healthy plant's transient
    event: float  # from then to the end of the run
    step: float
    own: float  # a moving valve's stroke time, the liquid's air, the pipes' volume or their widest bore
    calm: Changes  # which leaves out the run's backwashes
    form: float = 0.0  # see `Fault`

    @property
    def part(self) -> Any:
        return self.parts[0]


class Worked(NamedTuple):
    """Ranges that are worked out for each plant."""

    words: str
    ranges: Callable[[Scales], list[Range]]


class Row(NamedTuple):
    """A fault of each of the `parts` (see `suspects`), in which a size sets, scales, divides or adds to `key`.

    Several keys are separated by spaces.
    """

    cause: Cause
    parts: str
    key: str
    ranges: list[Range] | Worked  # none for a fault that has no size, which sets its key to false
    wording: str
    mode: Mode | Literal["divide"] | Callable[[Scales, float], Changes] = "scale"
    unit: str = ""
    has_form: bool = False


def _shut(s: Scales, time: float) -> Changes:
    key, rows = valve_schedule(s.part)
    return s.calm | {key: [(s.onset, rows[0][1]), (s.onset + time, 0.0)]}


def _trip(s: Scales, delay: float) -> Changes:
    inertia = s.part.inertia if s.part.inertia and s.part.rated_speed else 0.0
    return {f"pump.{s.part.id}.inertia": inertia, f"pump.{s.part.id}.trip": s.onset + delay}


def _wear(s: Scales, loss: float) -> Changes:
    """At form -1 the head falls alike at every flow; at 1 the flow falls as much too. A displacing pump slips more."""
    head, flow = 1 - loss, (1 - loss) ** ((1 + s.form) / 2)
    if hasattr(s.part, "slip"):
        return {f"{s.part.key}.slip": min(s.part.slip + loss, 1.0)}
    changes = changed(s.plant, keys_for([s.part], "rated_head", "shutoff_head"), head)
    if s.part.curve:
        rows = [(flow * passed, head * lift) for passed, lift in s.plant.ids(Pump)[s.part.id].curve or ()]
        return {f"{s.part.key}.curve": rows} | {key: size for key, size in changes.items() if "shutoff" in key}
    return changes | changed(s.plant, keys_for([s.part], "rated_flow"), flow)


def _plug(s: Scales, share: float) -> Changes:
    """At form 1 whole channels are shut, with their wall; at -1 they are only narrowed."""
    flow = changed(s.plant, keys_for(s.parts, "channel_area"), share)
    return flow | changed(s.plant, keys_for(s.parts, "element_area"), share ** ((1 + s.form) / 2))


def _lodge(s: Scales, volume: float) -> Changes:
    """The form moves the pocket along its pipe, which has been halved."""
    halves, share = (s.plant.link(s.part.id), s.plant.pipes[-1]), way_along(s.form)
    whole = sum(s.plant.value(f"{each.key}.length") for each in halves)
    lengths = dict(zip(keys_for(halves, "length"), (share * whole, (1 - share) * whole), strict=True))
    return lengths | {f"{s.plant.air_vessels[-1].key}.gas_volume": volume}


def _strokes(s: Scales) -> list[Range]:
    quicker = [Range(0.65 * s.own, max(s.own / 20, s.step))] if s.own > 3 * s.step else []
    return [*quicker, Range(max(1.5 * s.own, 2 * s.step), max(20 * s.own, 60 * s.step))]


def _seating(s: Scales) -> list[Range]:
    usual = s.part.closing_time or USUAL_CLOSING_TIME
    return [Range(1.25 * usual if s.part.closing_time else usual / 5, 25 * usual, 1.25)]


_STROKES = Worked("0.05 to 20 times its own", _strokes)
_SEATING = Worked("1.25 to 25 times its own", _seating)
_SHUTTING = Worked("two time steps to half the event", lambda s: [Range(2 * s.step, s.event / 2, 2)])
_DURING = Worked("2 to 50 % of the event", lambda s: [Range(s.event / 50, s.event / 2, 2)])
_LATE = Worked("0.5 to 50 % of the event", lambda s: [Range(s.event / 200, s.event / 2)])
_STUCK = Worked("1 to 100 %", lambda s: [Range(min(max(0.01, 2 * s.part.leakage), 0.5), 1.0, 1.7)])
_FREE_AIR = Worked("0.01 to 3 %", lambda s: [Range(max(1e-4, 2 * s.own), max(0.03, min(10 * s.own, 0.5)), 1.7)])
_HOLE = Worked("2 to 40 % of the widest bore", lambda s: [Range(0.02 * s.own, 0.4 * s.own, 1.9)])
_POCKET = Worked("0.02 to 5 % of Σ length × bore²", lambda s: [Range(2e-4 * s.own, 0.05 * s.own, 2.5)])

VALVE: Cause = "valve fault"
CHECK: Cause = "check-valve fault"
OPERATION: Cause = "wrong operation or timing"
BLOCKED: Cause = "blocked membrane"
AIR: Cause = "trapped air"
BROKEN: Cause = "broken element"
LEAK: Cause = "leak"
WORN: Cause = "worn pump"

FAULTS = (
    Row(BROKEN, "crack", "bore", [Range(0.001, 0.035, 1.6)],
        "an element or a seal in {parts} is broken, and passes as much as a hole of {size}", "set", "mm"),
    Row(BROKEN, "crack at the outlet", "bore", [Range(0.001, 0.035, 1.6)],
        "an element or a seal near the outlet of {parts} is broken, and passes as much as a hole of {size}",
        "set", "mm"),
    Row(BROKEN, "housing", "resistance fouling", [Range(2.5, 300, 3)],
        "the wall of the elements in {parts} has given way, and is {size} times as permeable", "divide"),
    Row(BROKEN, "backwashed housing", "resistance", [Range(2.5, 100, 5)],
        "the wall of the elements in {parts} is {size} times as permeable to a backwash", "divide"),
    Row(LEAK, "hole", "bore", _HOLE, "liquid escapes at or near {parts}, as through a hole of {size}", "set", "mm"),
    Row(WORN, "any pump", "rated_head rated_flow", [Range(0.03, 0.6, 1.6)],
        "{parts} has lost {size} of its head", _wear, "%", has_form=True),
    Row(VALVE, "standing valve", "capacity", [Range(0.92, 0.1, 1.35), Range(1.08, 3, 1.3)],
        "{parts} passes {size} times as much"),
    Row(VALVE, "moving valve", "stroke", _STROKES, "{parts} moves in {size}, not in {usual}", "set", "ms"),
    Row(VALVE, "moving valve", "undone", [Range(0.02, 0.7)], "{parts} leaves {size} of its travel undone", "set", "%"),
    Row(VALVE, "backwash, or all", "kv", [Range(0.85, 0.05, 1.7), Range(1.18, 5, 1.6)],
        "the valve of {parts} passes {size} times as much"),
    Row(VALVE, "backwash, or all", "opening_time", [Range(0.75, 0.1, 2.5), Range(1.3, 15, 1.7)],
        "the valve of {parts} takes {size} times as long to open"),
    Row(VALVE, "backwash, or all", "closing_time", [Range(0.75, 0.03, 2.2), Range(1.3, 6, 1.7)],
        "the valve of {parts} takes {size} times as long to close"),
    Row(VALVE, "backwash of several", "enabled", [], "the valve of {parts} stays shut: it sticks, or gets no command"),
    Row(VALVE, "relief or air valve", "enabled", [], "{parts} is stuck shut"),
    Row(VALVE, "control valve", "response_time", [Range(0.6, 0.05, 2.2), Range(1.7, 100, 2.5)],
        "{parts} takes {size} times as long to respond"),
    Row(CHECK, "check valve", "closing_time", _SEATING,
        'the disc in "{parts}" is sluggish, and takes {size} to seat', "set", "ms"),
    Row(CHECK, "check valve", "leakage", _STUCK, 'the disc in "{parts}" sticks {size} open', "set", "%"),
    Row(CHECK, "check valve", "loss_coefficient", [Range(4, 100, 2)],
        "{parts} does not open fully, and loses {size} times as much"),
    Row(OPERATION, "standing valve", "opening", _SHUTTING, "{parts} is shut in {size}", _shut, "ms"),
    Row(OPERATION, "moving valve", "capacity", [Range(0.85, 0.3, 1.25), Range(1.18, 3, 1.25)],
        "the flow through {parts} is {size} times as large"),
    Row(OPERATION, "air vessel", "enabled", [], "{parts} is shut off, or has lost its gas"),
    Row(OPERATION, "air vessel", "gas_volume", [Range(0.65, 0.03)], "{parts} holds {size} times as much gas"),
    Row(OPERATION, "all pumps, speed not recorded", "frequency", [Range(0.98, 0.5, 1.1)],
        "the speed of {parts} is {size} times the set one"),
    Row(OPERATION, "all pumps, speed not recorded", "frequency", [Range(1.03, 2.5, 1.12)],
        "the speed of {parts} is {size} times the set one"),
    Row(OPERATION, "regulator", "setpoint", [Range(0.97, 0.3, 1.15), Range(1.03, 2.5, 1.15)],
        "{parts} holds {size} times its setpoint"),
    Row(OPERATION, "pump", "trip", [], "{parts} trips", lambda s, _: s.calm | _trip(s, 0.0)),
    Row(OPERATION, "pump", "trip", _DURING, "{parts} trips {size} into the event", _trip, "ms"),
    Row(OPERATION, "supply tank, with no pump", "depth", [Range(0.85, 0.4), Range(1.18, 2.5)],
        "the head in {parts} is {size} times as high"),
    Row(OPERATION, "backwash, or all", "pressure", [Range(0.94, 0.4), Range(1.06, 2, 1.4)],
        "the pressure of {parts} is {size} times the set one"),
    Row(OPERATION, "backwash, or all", "duration", [Range(0.95, 0.25, 1.25), Range(1.05, 2.5, 1.25)],
        "{parts} runs {size} times as long"),
    Row(OPERATION, "all backwashes", "dose", [Range(0.9, 0.2, 1.25)],
        "the dose of {parts} is {size} times the set one"),
    Row(OPERATION, "backwash of several", "start", _LATE, "{parts} starts {size} late", "add", "ms"),
    Row(OPERATION, "idle housings", "", [], "{parts} backwashed as well"),
    Row("viscosity rise", "liquid, with friction", "drag", [Range(1.25, 60)], "the liquid is {size} times as viscous"),
    Row(BLOCKED, "housing, or all", "resistance", [Range(1.3, 100, 2.3)],
        "the pores of {parts} are blocked, and resist {size} times as much"),
    Row(BLOCKED, "housing, or all", "channel_area element_area", [Range(0.88, 0.15, 1.6)],
        "the channels of {parts} are plugged: {size} of them are open", _plug, has_form=True),
    Row(BLOCKED, "all housings", "fouling", [Range(2, 50, 3)], "the cake on {parts} resists {size} times as much"),
    Row(AIR, "liquid", "air", _FREE_AIR, "the liquid carries {size} of free air", "set", "%"),
    Row(AIR, "pipe", "air", [Range(1e-3, 0.1, 2.5)], "{parts} holds {size} of free air", "set", "%"),
    Row(AIR, "high point", "gas_volume", _POCKET, "{parts} holds a pocket of {size} of air", "set", "L"),
    Row(AIR, "along a pipe", "gas_volume", _POCKET,
        "a pocket of {size} of air has lodged about {way} of the way along {parts}", _lodge, "L", has_form=True),
)  # fmt: skip
