"""The page offers protocol files, and a form that changes the usual settings of one."""

import re
import tempfile
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from tankctl.config.loading import load_protocol, shipped_protocols
from tankctl.config.protocol import Protocol
from tankctl.errors import InputError

FIELDS = {
    "name": "Name",
    "scan.depths_mm": "Depths (mm)",
    "scan.repeats": "Repeats",
    "scan.start_mm": "From x (mm)",
    "scan.stop_mm": "To x (mm)",
    "scan.step_mm": "Step (mm)",
    "scan.speed_mm_s": "Speed (mm/s)",
    "drive.frequency_hz": "Drive (Hz)",
    "drive.amplitude_vpp": "Drive (V peak to peak)",
    "saline.concentration_g_l": "Salt (g/L)",
    "saline.temperature_c": "Water (°C)",
    "electrode.elements_mm": "Elements: [inner, outer] radii (mm)",
}
LISTS = ("scan.depths_mm", "electrode.elements_mm")


def offered(rig_file: Path) -> dict[str, Protocol]:
    """Load the shipped protocols, and those beside the rig file."""
    protocols = {name: load_protocol(name) for name in shipped_protocols()}
    for path in sorted(rig_file.parent.glob("*.toml")):
        with suppress(InputError):  # a rig file, say
            protocols[path.name] = load_protocol(path)
    return protocols


def form_of(protocol: Protocol) -> dict[str, str]:
    """Return the text with which the form shows a protocol."""
    table, form = protocol.model_dump(mode="json"), {}
    for key in FIELDS:
        holder, last = _locate(table, key)
        text = str(holder[last])
        if key != "name":
            text = re.sub(r"\.0\b", "", text[1:-1] if key in LISTS else text)
        form[key] = text
    return form


def filled_in(rig_file: Path, name: str, form: Mapping[str, str]) -> Protocol:
    """Return an offered protocol with the form's values, checked as a file would be."""
    protocol = offered(rig_file).get(name)
    if protocol is None:
        raise InputError(
            f"{name} is not a protocol that can be read", "`tankctl check` on its file says why."
        )
    table = protocol.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    for key in FIELDS.keys() & form.keys():
        holder, last = _locate(table, key)
        holder[last] = _value(key, form[key])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "form.toml")
        path.write_text(tomlkit.dumps(table), encoding="utf-8")
        try:
            return load_protocol(path)
        except InputError as error:
            problem = re.sub(rf"^{re.escape(str(path))}(, line \d+)?: ", "", error.problem)
            key, _, rest = problem.partition(": ")
            raise InputError(f"{FIELDS.get(key, key)}: {rest}", error.remedy) from None


def _locate(table: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    section, _, last = key.rpartition(".")
    return table.setdefault(section, {}) if section else table, last


def _value(key: str, text: str) -> object:
    if key == "name":
        return text
    try:
        return tomllib.loads(f"value = [{text}]" if key in LISTS else f"value = {text}")["value"]
    except (ValueError, RecursionError):
        wanted = "numbers with commas between, as in 5, 7.5" if key in LISTS else "a number"
        raise InputError(f"{FIELDS[key]}: {text!r:.60} cannot be read", f"Give {wanted}.") from None
