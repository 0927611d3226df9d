"""Writes commands.md and api.md from the help texts and the docstrings."""

import inspect
import re
import textwrap
import typing
from functools import cached_property
from pathlib import Path

import typer

import surgescope
from analysis.studies.causes.candidates.catalogue import FAULTS, Worked
from surgescope.cli import build_app

COMMANDS = """# Commands

Each is run as `surgescope COMMAND`, or `python run.py COMMAND`, and has `--help`. This page is built from those texts.

- A quantity is a number and a unit: `15m3/h`, `6kgf/cm2`, `"35 degC"`.
- `REC` is a capture folder, an HDF5 recording or [a logger's file](logger-files.md).
- `--json` prints one object on standard output, in SI units with gauge pressures; `info` keeps each channel's own unit.
  Warnings and progress go to standard error.
- `--pressure-unit` shows pressures in kPa, MPa, bar, psi, kgf/cm2 or m; so does `SURGESCOPE_PRESSURE_UNIT`.
- Nothing is overwritten without `--force`.
- The exit status is 0 when done, 2 for bad input or a missing device, and 3 when `--check` does not pass.
  It is 1 after a fault of Surgescope's own, which is [logged](install.md#the-log).
"""
API = """# Python API

Everything is reached from `import surgescope`, and each command is a thin layer over one of these functions.
This page is built from their docstrings.

A plant or a recording may be given as a path or as the object, and a quantity as text with a unit or as an SI number.
Bad input raises `SurgescopeError`, and warnings are `SurgescopeWarning`. `progress` is called with the share done, and
may raise `Cancelled` to stop the work. Results have a `summary()` that gives the command's JSON.

```python
import surgescope

surgescope.init_plant("pipe", "pipe.toml")
plant = surgescope.load_plant("pipe.toml")
softer = plant.with_values({"line.wave_speed": "400 m/s"})
surgescope.record(softer, "capture", device="sim", duration="4 s", paced=False)

recording = surgescope.open_recording("capture")
print([event.kind for event in surgescope.find_events(recording, plant)])
print(surgescope.compare(plant, recording).summary()["sensors"]["valve"]["rmse"])
print(surgescope.calibrate(plant, recording, ["line.wave_speed"]).parameters["line.wave_speed"].value)
```
"""
RESULTS = """## Results

The functions return these classes, and the classes in their fields. Read them; they are not imported or made by hand.
"""
FLOORS = ("surgescope.", "analysis.", "daq.", "recordings.")
INNER = ("Demands", "Input", "Place", "Screened", "Status")  # what a result keeps for its report


def commands(group=None, prefix=""):
    """Every command by its full name, with those of `calc`."""
    group = group or typer.main.get_command(build_app())
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _stars_kept(text):
    """Outside code, Markdown would read the stars of "4 mPa*s:8 mPa*s" as italics."""
    return re.sub(r"(`[^`]*`)|\*", lambda found: found[1] or r"\*", text)


def _flag_row(option):
    value = "" if option.is_flag else f" {option.metavar or 'VALUE'}"
    default = "" if option.default in (None, False, (), "") else f" Default: `{option.default}`."
    text = f"`{', '.join(option.opts)}{value}` ~ {option.help or ''}{' Required.' * option.required}{default}"
    return "| " + _stars_kept(text).replace("|", "\\|").replace(" ~ ", " | ", 1) + " |"


def commands_page():
    options = {
        name: [p for p in each.params if p.param_type_name == "option" and p.name != "pressure_unit"]
        for name, each in commands()
    }
    rows = {name: [_flag_row(option) for option in flags] for name, flags in options.items()}
    shared = [row for row in rows["info"] if row in rows["compare"] and "--json" not in row]
    head = "| flag | meaning |\n|---|---|\n"
    parts = [COMMANDS, f"## Flags for reading a recording\n\n{head}" + "\n".join(shared) + "\n"]
    for name, command in commands():
        words = [p.metavar or p.name.upper() for p in command.params if p.param_type_name == "argument"]
        reads = set(shared) <= set(rows[name])
        parts.append(f"## {' '.join([name, *words])}\n\n{inspect.cleandoc(command.help)}\n")
        parts.append(head + "\n".join(row for row in rows[name] if not (reads and row in shared)) + "\n")
        if reads:
            parts.append("It also takes the [flags for reading a recording](#flags-for-reading-a-recording).\n")
    return "\n".join(parts)


def _call(name, function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name not in ("self", "cls")]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return name + re.sub(r"<function (\w+) at \w+>", r"\1", text)


def _doc(thing):
    return _stars_kept((inspect.getdoc(thing) or "").split("\n\n>>>")[0])


def _own_classes(annotation):
    """The project's classes that an annotation names, however deeply."""
    if arguments := typing.get_args(annotation):
        return [kind for each in arguments for kind in _own_classes(each)]
    return [annotation] if inspect.isclass(annotation) and annotation.__module__.startswith(FLOORS) else []


def _annotations(owner):
    """Resolved, also where they name what their module imports only for type checking."""
    module = inspect.getmodule(owner)
    names = dict(vars(module))
    for block in re.findall(r"^if TYPE_CHECKING:.*\n((?:    .*\n|\n)+)", inspect.getsource(module), re.MULTILINE):
        exec(textwrap.dedent(block), names)
    return inspect.get_annotations(owner, globals=names, locals={}, eval_str=True)


def _returned(function):
    return _own_classes(_annotations(function).get("return"))


def _bases(kind):
    return [each for each in reversed(kind.__mro__) if _own_classes(each)]


def _fields(kind):
    """Each public field's annotation, and the comment on its line."""
    found = {}
    for base in _bases(kind):
        comments = dict(re.findall(r"^    (\w+): .*  # (.*)", inspect.getsource(base), re.MULTILINE))
        for name, annotation in _annotations(base).items():
            if name[0] != "_" and typing.get_origin(annotation) is not typing.ClassVar:
                found[name] = annotation, comments.get(name, "")
    return found


def _links(kinds, described):
    return ", ".join(f"[{kind.__name__}](#{kind.__name__.lower()})" for kind in kinds if kind in described)


def _class_text(kind, described):
    bare, items = [], []
    for name, (annotation, comment) in _fields(kind).items():
        links = _links(_own_classes(annotation), described)
        if comment or links:
            items.append(f"- `{name}`{f' ({links})' * bool(links)}{f': {comment}' * bool(comment)}")
        else:
            bare.append(f"`{name}`")
    for name in dict.fromkeys(name for base in _bases(kind) for name in vars(base) if name[0] != "_"):
        member = getattr(kind, name, None)
        is_value = isinstance(member, property | cached_property)
        if (is_value or inspect.isroutine(member)) and member.__doc__:
            items.append(f"- `{name if is_value else _call(name, member)}`: {' '.join(_doc(member).split())}")
        elif is_value:
            bare.append(f"`{name}`")
    about = "" if _doc(kind).startswith(f"{kind.__name__}(") else _doc(kind)  # a dataclass writes that one itself
    parts = (f"### {kind.__name__}", about, f"Fields: {', '.join(bare)}." * bool(bare), "\n".join(items))
    return "\n\n".join(filter(None, parts)) + "\n"


def _function_text(name, function, described):
    links = _links(_returned(function), described)
    return f"### {name}\n\n`{_call(name, function)}`{f' → {links}' * bool(links)}\n\n{_doc(function)}\n"


def api_page():
    public = {name: getattr(surgescope, name) for name in surgescope.__all__}
    functions = {name: each for name, each in public.items() if not inspect.isclass(each)}
    classes = [each for each in public.values() if inspect.isclass(each)]
    results = {kind for function in functions.values() for kind in _returned(function)}
    results -= {surgescope.Plant, surgescope.Recording}
    held = {kind for result in results for field, _ in _fields(result).values() for kind in _own_classes(field)}
    results |= {kind for kind in held if kind.__name__ not in INNER}
    results = sorted(results - set(classes), key=lambda kind: kind.__name__)
    described = {*classes, *results}
    return "\n".join(
        [
            API,
            "## Functions\n",
            *(_function_text(name, function, described) for name, function in functions.items()),
            "## Classes\n",
            *(_class_text(kind, described) for kind in classes),
            RESULTS,
            *(_class_text(kind, described) for kind in results),
        ]
    )


def _range_text(row):
    if isinstance(row.ranges, Worked):
        return row.ranges.words
    ends = [sorted(each[:2]) for each in row.ranges]
    if row.unit == "mm":
        return ", ".join(f"{1e3 * low:g} to {1e3 * high:g} mm" for low, high in ends)
    if row.unit == "%":
        return ", ".join(f"{100 * low:g} to {100 * high:g} %" for low, high in ends)
    return ", ".join(f"× {low:g} to {high:g}" for low, high in ends) or "–"


def _keys_text(keys):
    return ", ".join(f"`{key}`" for key in keys.split())


def causes_page():
    """The page as it is written, with its table of faults built afresh."""
    head = "| cause | tried on | key | range | wording |\n|---|---|---|---|---|\n"
    rows = "".join(
        f"| {row.cause} | {row.parts} | {_keys_text(row.key) if row.key else '–'} | {_range_text(row)} "
        f"| {row.wording.format(parts='X', size='N', usual='its usual time', way='N')} |\n"
        for row in FAULTS
    )
    before, _, after = Path(__file__).with_name("causes.md").read_text(encoding="utf-8").partition(head)
    return before + head + rows + after[after.index("\n\n") + 1 :]


PAGES = {"commands.md": commands_page, "api.md": api_page, "causes.md": causes_page}

if __name__ == "__main__":
    for page, build in PAGES.items():
        Path(__file__).with_name(page).write_text(build(), encoding="utf-8", newline="\n")
