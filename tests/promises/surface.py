"""Lists every name that a program may rely on, for whichever tankctl is importable.

    python tests/promises/surface.py > tests/promises/release-1.txt

Run that in a checkout of a release to record what it promises. Never make an existing list again.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import h5py
import typer

from hardware_sim.scenario import Scenario
from tankctl import api, testing
from tankctl.cli import main as command_line
from tankctl.config.toml_file import schema_keys

OFFERED_TO_PLUG_INS = {
    "tankctl.devices.stage": None,
    "tankctl.devices.stage_guard": None,
    "tankctl.devices.stage_reports": None,
    "tankctl.devices.serial_link": ["SerialLink"],
}
PROTOCOL = "[scan]\ndepths_mm = [8, 12]\nstart_mm = -20\nstop_mm = 20\nrepeats = 4\n"


def flags(command, path="tankctl"):
    yield f"command {path}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"argument {path} {place}" for place, _ in enumerate(arguments, 1))
    for option in command.params:
        if option not in arguments:
            yield from (f"flag {path} {name}" for name in (*option.opts, *option.secondary_opts))
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, f"{path} {name}")


def python_names(name, thing):
    yield f"python {name}"
    if inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"python {name}.{field.name}" for field in fields)
        for owner in thing.__mro__:
            if owner.__module__.startswith("tankctl"):
                for member, value in vars(owner).items():
                    if not member.startswith(("_", "model_")):
                        yield from python_names(f"{name}.{member}", value)
    elif inspect.isfunction(thing):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            yield f"python {name}({each.name}=)"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"python {name}({place}: {each.name})"


def public_names():
    for name in api.__all__:
        yield from python_names(f"api.{name}", getattr(api, name))
    yield from python_names("testing.EmulatedRig", testing.EmulatedRig)
    yield from python_names("testing.emulated_rig", testing.emulated_rig)
    for home, names in OFFERED_TO_PLUG_INS.items():
        members = vars(import_module(home))
        homes = (home, "tankctl.records")  # such a module passes on the records that it uses
        own = [
            n for n, each in members.items() if getattr(each, "__module__", "").startswith(homes)
        ]
        for name in names or [name for name in own if not name.startswith("_")]:
            yield from python_names(f"{home}.{name}", members[name])


def json_keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"key {path}.{key}"
            yield from json_keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(inner, f"{path}[]")


def printed_by(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        command_line.main([str(each) for each in arguments])
    return out.getvalue()


def written_names(folder):
    """Yield the keys and columns of what two short runs and their comparison write."""
    protocol, run = folder / "short.toml", folder / "run"
    protocol.write_text(PROTOCOL, encoding="utf-8")
    for seed, out in enumerate((run, folder / "other")):
        api.run(protocol, emulate=True, seed=seed, out=out, figures=False)
    printed_by("compare", run, folder / "other", "--out", folder / "compare")
    printed_by("model", protocol, "--out", folder / "model.csv")
    for path in [*run.iterdir(), *(folder / "compare").iterdir(), folder / "model.csv"]:
        yield f"file {path.name}"
        if path.suffix == ".json":
            yield from json_keys(json.loads(path.read_bytes()), path.name)
        elif path.suffix == ".csv":
            header = path.read_text(encoding="utf-8-sig").splitlines()[0]
            yield from (f"column {path.name} {name}" for name in header.split(","))
        elif path.suffix == ".jsonl":
            for entry in map(json.loads, path.read_bytes().splitlines()):
                yield from (f"key {path.name}.{entry['event']}.{key}" for key in entry)
    for command, subject in (("check", protocol), ("status", run)):
        yield from json_keys(json.loads(printed_by(command, subject, "--json")), command)
    with h5py.File(min((run / "raw").iterdir())) as raw:
        yield from (f"raw /volts {name}" for name in raw["volts"].attrs)
        for group in (raw, raw["motion"]):
            yield from (f"raw {group.name} {name}" for name in (*group, *group.attrs))


def surface(folder):
    commands = typer.main.get_command(command_line.build_app())
    names = {*flags(commands), *public_names(), *written_names(folder)}
    for schema in (api.Protocol, api.Rig, Scenario):
        names |= {f"key {schema.__name__}.{'.'.join(path)}" for path, _ in schema_keys(schema)}
    return names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.stdout.write("".join(f"{name}\n" for name in sorted(surface(Path(scratch)))))
