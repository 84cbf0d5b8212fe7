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
OF_A_PROTOCOL = re.compile(rb"^\s*\[(scan|drive|electrode|saline|series)\]", re.MULTILINE)


def offered(rig_file: Path) -> dict[str, Protocol | InputError]:
    """Load the shipped protocols, and those beside the rig file. A faulty one gives its error."""
    protocols: dict[str, Protocol | InputError] = {}
    protocols |= {name: load_protocol(name) for name in shipped_protocols()}
    for path in sorted(rig_file.parent.glob("*.toml")):
        try:
            protocols[path.name] = load_protocol(path)
        except InputError as error:
            with suppress(OSError):
                if OF_A_PROTOCOL.search(path.read_bytes()):  # and not a rig file, say
                    protocols[path.name] = error
    return protocols


def stamps(rig_file: Path) -> list[float]:
    """Return when the rig file and the protocols beside it were last changed."""
    times_s = []
    for path in (rig_file, *sorted(rig_file.parent.glob("*.toml"))):
        with suppress(OSError):
            times_s.append(path.stat().st_mtime)
    return times_s


def form_of(protocol: Protocol | InputError) -> dict[str, str]:
    """Return the text with which the form shows a protocol, less any key that a series varies."""
    if isinstance(protocol, InputError):
        return {}
    table, form = protocol.model_dump(mode="json"), {}
    for key in FIELDS:
        if key in protocol.series:
            continue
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
    if isinstance(protocol, InputError):
        raise protocol
    for key in FIELDS.keys() & form.keys() & protocol.series.keys():
        raise InputError(
            f"{FIELDS[key]} is varied by the series in {name}",
            "Change it in the file. If the queue has that protocol, remove it and add it again.",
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
    # People type .5, and paste the page's own minus sign. TOML allows neither.
    plain = re.sub(r"(?<![\d.])\.(?=\d)", "0.", text.replace("\N{MINUS SIGN}", "-"))
    try:
        return tomllib.loads(f"value = [{plain}]" if key in LISTS else f"value = {plain}")["value"]
    except (ValueError, RecursionError):
        wanted = "numbers with commas between, like 5, 7.5" if key in LISTS else "a number like 7.5"
        raise InputError(f"{FIELDS[key]}: {text!r:.60} cannot be read", f"Give {wanted}.") from None
