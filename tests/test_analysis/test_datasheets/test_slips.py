"""All of a file's errors come at once, and values that are likely wrong get a warning."""

import pickle
import random
import re
import warnings
from pathlib import Path

import pytest

from analysis.plant.elements.base import Element
from analysis.plant.faults import PlantError
from analysis.plant.loading import load_plant, parse_plant
from analysis.plant.plausibility import doubtful_values
from analysis.plant.tables import keys_of
from analysis.plant.text.outline import outline
from recordings.errors import SurgescopeError, SurgescopeWarning
from surgescope.examples import example_names, example_text
from tests.test_analysis.plant_texts import LOOP
from tests.test_analysis.test_datasheets.test_values import SKID
from tests.test_analysis.test_plant_loading import ODD_VALUES

SLIPS = [
    ('duration = "2 s"', "duration = 2", "has no unit"),
    ('head = "3 m"', "head = 3 m", "not valid TOML"),
    ('size = "PVC 75A"', 'size = "PVC 76A"', "not in the catalogue"),
    ('length = "1 m"', 'lenght = "1 m"', 'mean "length"'),
    ("elements = 12", "elements = 1.5", "whole number"),
    ('channel_area = "10.5 mm2"', 'channel_area = "10.5 mm"', 'channel_area = "12.6 mm2"'),
    ('bore = "77 mm"', 'diameter = "77 mm"', 'mean "bore"'),
    ('wave_speed = "440 m/s"', "wave_speed = “440 m/s”", "curly"),
    ('membrane = "housing"', 'membrane = "hosing"', 'mean "housing"'),
    ('dose = "2.5 L"', 'dose = "2,5 L"', "comma"),
    ('at = "joint"', 'at = "jont"', "not a node"),
]


def test_every_slip_is_reported_in_one_round_on_its_own_line_and_nothing_else():
    text = LOOP
    for old, new, _ in SLIPS:
        text = text.replace(old, new, 1)
    with pytest.raises(SurgescopeError) as caught:
        parse_plant(text, source="loop.toml")
    first, *lines = str(pickle.loads(pickle.dumps(caught.value))).splitlines()
    assert first == f"loop.toml has {len(SLIPS)} errors."
    for line, (_, new, words) in zip(lines, SLIPS, strict=True):
        number = text.count("\n", 0, text.index(new)) + 1
        assert line.startswith(f"loop.toml, line {number}: ") and words in line, line


def test_a_flood_of_errors_is_cut_short():
    with pytest.raises(SurgescopeError, match="more than 50 errors") as caught:
        parse_plant("[[sensor]]\nid = 1\n" * 2000)
    assert len(str(caught.value).splitlines()) == 51


def test_lines_are_not_misled_by_strings_comments_or_long_lists():
    found = outline(
        'title = """\n[[pipe]]\nid = "x"\n"""\ntank = [\n  {id = "a#{", head = [\n["0 s", "1 m"]]},  # [[pipe]]\n'
        '  {"id" = "b"}]\n[[ "pipe" ]]\ncreep = [\n[1, 2],\n]\n\'length\' = "="\n[[pipe]]\nid = "y"'
    )
    assert {place: (spot.line, spot.keys) for place, spot in found.entries.items()} == {
        ("tank", 0): (6, {"id": 6, "head": 6}),
        ("tank", 1): (8, {"id": 8}),
        ("pipe", 0): (9, {"creep": 10, "length": 13}),
        ("pipe", 1): (14, {"id": 15}),
    }


MORE = """
[[orifice]]
id = "plate"
from = "inlet"
to = "tank"
bore = "5 mm"

[[progressive_cavity_pump]]
id = "dosing"
from = "tank"
to = "inlet"
rated_flow = "1 m3/h"
rated_pressure = "0.6 MPa"
rating = "1 MPa"

[[sensor]]
id = "gauge"
at = "inlet"
channel = "ai0"
signal_range = ["1 V", "5 V"]
range = ["0 MPa", "1 MPa"]

[[sensor]]
id = "other"
like = "gauge"
at = "end"

[[trigger]]
id = "high"
sensor = "gauge"
above = "0.5 MPa"
"""
DEVICES = """
relief_valve = [{ id = "relief", at = "inlet", set_pressure = "0.8 MPa", kv = "5 m3/h" }]
surge_tank = [{ id = "riser", at = "inlet", area = "0.1 m2" }]
air_valve = [{ id = "vent", at = "inlet", inlet_bore = "10 mm" }]
leak = [{ id = "hole", at = "inlet", bore = "1 mm" }]
"""
SOUND = parse_plant(DEVICES + SKID + MORE)
DOUBTFUL = {
    "fluid.density=1.05kg/L fluid.viscosity=500Pa*s": "viscosity = 500,000 mPa*s is unusual",
    "tank.elevation=5m": "holds a vacuum",
    "inlet.elevation=9m end.elevation=9m": "the rise between its ends",
    "line.bore=77mm": 'bore = 77 mm does not agree with that of size = "PVC 50A", 51 mm',
    "line.wall=9mm": "wall = 9 mm does not agree",
    "line.wave_speed=1300m/s": "that of its wall, 467 m/s",
    "line.material=steel": 'does not agree with size = "PVC 50A"',
    "line.modulus=200GPa": "that of PVC",
    "housing.channel_area=0.68m2": "channel_area = 0.68 m2 is unusual: it is seldom above",
    "housing.channel_area=238mm2": "that of a round channel of its diameter, 12.6 mm2",
    "housing.element_area=1.96m2": "its channels' walls, 0.281 m2",
    "housing.hydraulic_diameter=2mm": "channel_diameter, 4 mm",
    "housing.reverse_rating=3MPa": "reverse_rating",
    "housing.wave_speed=1690m/s housing.modulus=3GPa housing.wall=0.5mm": "that of its wall",
    "wash.pressure=1.5MPa": 'the rating of membrane "housing"',
    "wash.opening_time=5s": "its duration",
    "wash.dose=1000L": "what the housing's channels hold",
    "check.closing_time=50s": "is unusual",
    "check.cv=950": "cv does not agree with a bore of 50 mm",
    "check.bore=100mm": 'that of size = "DN50"',
    "throttle.cv=12000 throttle.closing_time=1s": "velocity heads",
    "plate.bore=60mm": "that of its line",
    "pump.motor_power=0.55kW": "what the pump takes",
    "pump.rated_speed=3500rpm": "the most that a motor turns",
    "pump.frequency=100Hz": "rated_frequency",
    "pump.rated_frequency=1450rpm pump.frequency=30Hz": "each cycle is read as one turn",
    "pump.inertia=80kg*m2": "that of its power and speed",
    'pump.curve=[["0m3/h","20m"],["40m3/h","10m"]]': "the curve's head there",
    "dosing.rated_pressure=6MPa": "rating",
    "damper.precharge=1.5MPa": "its line's rating",
    "relief.set_pressure=8MPa": "its line's rating",
    "riser.bore=1m": "its own width",
    "vent.inlet_bore=250mm": "that of its line",
    "hole.bore=1m": "that of its line",
    "gauge.rating=2MPa": "outside the range",
    "other.channel=ai0": 'also that of sensor "gauge"',
    'gauge.input_range=["-1V","1V"]': "clipped",
    "high.above=5MPa": "outside the range",
    "high.below=0.6MPa": "always met",
}


@pytest.mark.parametrize("changes", DOUBTFUL)
def test_a_doubtful_value_is_warned_of_once(changes):
    with pytest.warns(SurgescopeWarning) as caught:
        load_plant(SOUND, changes.split())
    assert len(caught) == 1 and DOUBTFUL[changes] in str(caught[0].message), [str(each.message) for each in caught]


def test_every_kind_in_the_sound_plant_has_a_case():
    tried = {change.partition(".")[0] for changes in DOUBTFUL for change in changes.split()}
    assert {each.id for each in SOUND.every(Element)} <= tried


def test_a_value_in_the_file_is_blamed_on_its_line_unless_it_was_measured():
    text = (
        LOOP.replace('"10.5 mm2"', '"0.68 m2"') + '[[membrane]]\nid = "b"\nlike = "housing"\nfrom = "joint"\nto = "end"'
    )
    assert [(each.line, each.key) for each in doubtful_values(parse_plant(text))] == [(34, "channel_area")]
    assert not doubtful_values(parse_plant(text.replace('"0.68 m2"', '"0.68 m2"  # measured', 1)))


@pytest.mark.parametrize(
    ("old", "new", "odd"),
    [('"10.5 mm2"', '"0.68 m2"', "is unusual"), ("[[pipe]]", '[[pipe]]\nwave_speed = "150 m/s"', "that of its wall")],
)
def test_a_fitted_value_is_not_taken_for_a_slip(old, new, odd):
    typed, fitted = (
        doubtful_values(parse_plant(LOOP.replace(old, new + mark, 1)))[0].said("plant")
        for mark in ("", "  # fitted: 95% interval 1 to 2")
    )
    assert odd in typed and "Check" in typed and "fitted" not in typed
    assert odd in fitted and "Check" not in fitted and "It was fitted, so it may be making up" in fitted


def test_studies_are_never_warned():
    with warnings.catch_warnings(action="error"):
        assert SOUND.with_values({"housing.channel_area": 0.68}).membranes[0].channel_area == 0.68


def test_sound_plants_get_no_warning(shared):
    released = Path(__file__).parents[2] / "test_surgescope" / "released"
    files = [*released.rglob("*.toml"), *shared.glob("plants/*.toml"), shared / "cases" / "plants" / "two-trains.toml"]
    texts = [*map(example_text, example_names()), *(file.read_text(encoding="utf-8") for file in files)]
    assert not [each for plant in (SOUND, *map(parse_plant, texts)) for each in doubtful_values(plant)]


def spoilt(text, choose):
    """With up to four values changed, added or left out."""
    lines = text.splitlines()
    for _ in range(choose.randint(1, 4)):
        at = choose.choice([at for at, line in enumerate(lines) if " = " in line and "{" not in line])
        table = next(line.strip("[]") for line in [*lines[at::-1], "[[tank]]"] if line.startswith("["))
        name, key = choose.choice([*keys_of(table).items(), ("like", keys_of(table).get("id"))])
        example = key.example if key else "1"
        scaled = re.sub(r"\d[\d.]*", lambda _: choose.choice(["0", "1e-4", "9000"]), example, count=1)
        value = choose.choice([example, example, scaled, scaled, choose.choice(ODD_VALUES), '"unset"', "1 m"])
        lines[at] = choose.choice([f"{lines[at]}\n{name} = {value}"] * 4 + [f"{name} = {value}", ""])
    return "\n".join(lines)


def test_no_mix_of_slips_ends_in_a_traceback_or_in_an_error_with_no_line():
    choose, rounds, loaded = random.Random(0), 150, 0
    for _ in range(rounds):
        try:
            with warnings.catch_warnings(action="ignore"):
                doubtful_values(parse_plant(spoilt(DEVICES + SKID + MORE, choose)))
            loaded += 1
        except PlantError as error:
            assert error.faults and all(each.line for each in error.faults), error
    assert 0 < loaded < rounds
