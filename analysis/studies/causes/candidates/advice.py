"""What to check on site for each cause, and what to do about it. These are common practice, not results."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.studies.causes.candidates.faults import Cause


class Advice(NamedTuple):
    """In `check`, {parts} stands for the elements that the finding names."""

    check: str
    action: str


ADVICE: dict[Cause, Advice] = {
    "broken element": Advice(
        "Look for cloudy permeate or a high permeate flow from {parts}, and give it a pressure-hold test.",
        "If the test confirms it, stop using the permeate, and replace the element or its seal.",
    ),
    "leak": Advice(
        "Look for liquid, or an open drain, vent or relief valve, at and around {parts}. Watch the tank's level.",
        "Shut or repair it before the next backwash.",
    ),
    "worn pump": Advice(
        "Read the frequency on the inverter of {parts}. If it is as set, measure the head against a shut valve, and "
        "look at the suction strainer.",
        "If the head is low at the set frequency, overhaul the impeller and its wear rings.",
    ),
    "sensor fault": Advice(
        "Trace the wires and lines of {parts}, flush and bleed the lines, and compare with a gauge.",
        "Repair it and record again. Until then, do not trust its peaks.",
    ),
    "valve fault": Advice(
        "Watch {parts} move: its travel, its time and its air supply. Ask whether anybody has adjusted it.",
        "Restore its setting, or service the valve and its actuator.",
    ),
    "check-valve fault": Advice(
        "Listen for a knock at {parts}. Open it, and look for deposits, wear and a tired spring.",
        "Clean or replace it.",
    ),
    "wrong operation or timing": Advice(
        "Compare the present settings of {parts} with the intended ones, on the controller and any inverter.",
        "Restore the setting, unless it was changed on purpose; if it was, record a new baseline.",
    ),
    "viscosity rise": Advice(
        "Measure the concentration, temperature and viscosity of a sample of the feed.",
        "Dilute the batch or end it sooner, or tune the pump and the backwash for the thicker slurry.",
    ),
    "blocked membrane": Advice(
        "Compare the permeate flow and the pressure drop of {parts} with their clean values.",
        "Clean it in place, or open it and clear the channels.",
    ),
    "trapped air": Advice(
        "Open the vents at the high points, and look for a vortex in the tank or a leak on the suction side.",
        "Vent the pipework, and stop the air from getting in.",
    ),
}

_PARTING: dict[frozenset[Cause], str] = {
    frozenset(("worn pump", "wrong operation or timing")): (
        "To tell them apart, read the inverter: a low frequency means a slowed pump, and the set one a worn pump."
    ),
    frozenset(("broken element", "leak")): (
        "To tell them apart, see where the liquid goes: into the permeate through a broken element, or outside."
    ),
    frozenset(("blocked membrane", "viscosity rise")): (
        "To tell them apart, measure the viscosity of a sample, or the pressure drop along the housings on clean water."
    ),
    frozenset(("leak", "valve fault")): (
        "To tell them apart, look for liquid outside the pipework, and read the valve's position."
    ),
}


def parting(causes: Sequence[Cause]) -> list[str]:
    """The checks that tell some of these causes from each other."""
    return [check for pair, check in _PARTING.items() if pair <= set(causes)]
