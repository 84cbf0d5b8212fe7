"""`init` writes a first rig file and protocol, filled in from what is plugged in."""

import re
from dataclasses import dataclass
from pathlib import Path

import tomlkit
from serial.tools.list_ports import comports

from tankctl.config.loading import SHIPPED
from tankctl.devices.ni.discovery import list_devices, list_roles
from tankctl.errors import InputError, TankctlError
from tankctl.report.text import printable
from tankctl.store.files import write_atomically
from tankctl.store.folder import make_folder


@dataclass(frozen=True)
class Scaffold:
    rig_file: Path
    protocol_file: Path
    found: list[str]  # a line for each port and device


def write_scaffold(folder: Path) -> Scaffold:
    rig_file, protocol_file = folder / "rig.toml", folder / "protocol.toml"
    make_folder(folder)
    for path in (rig_file, protocol_file):
        if path.exists():
            raise InputError(f"{path} is already there", "Move it away, or give another folder.")
    ports = sorted(comports())
    found = [f"Serial port {port.device}: {port.description}" for port in ports]
    found = found or ["Serial ports: none found. Plug the stage in."]
    try:
        devices, (with_inputs, with_outputs) = list_devices(), list_roles()
        found += [f"NI device {name}: {product}" for name, product in devices]
        found += [] if devices else ["NI devices: none found. Plug the DAQ in."]
    except TankctlError as error:
        with_inputs = with_outputs = []
        found.append(f"NI devices: none found. {error}")

    text = (SHIPPED / "rigs" / "example.toml").read_text(encoding="utf-8")
    text = _fill_in(text, "port", [port.device for port in ports if port.vid is not None])
    text = _fill_in(text, "device", with_inputs)
    if len(with_inputs) == len(with_outputs) == 1 and with_inputs != with_outputs:  # a CompactDAQ
        text = re.sub(r'"(ao\d)"', lambda channel: f'"{with_outputs[0]}/{channel[1]}"', text)
    comments = "".join(f"# {printable(' '.join(line.split()))}\n" for line in found)
    write_atomically(rig_file, f"{comments}\n{text}".encode())
    write_atomically(protocol_file, (SHIPPED / "besio-2006.toml").read_bytes())
    return Scaffold(rig_file, protocol_file, found)


def _fill_in(text: str, key: str, candidates: list[str]) -> str:
    """Set a key, but only where there is no choice to make."""
    if len(candidates) != 1:
        return text
    line = f"{key} = {tomlkit.string(candidates[0]).as_string()}"
    return re.sub(f'^{key} = "[^"]*"', lambda _: line, text, count=1, flags=re.MULTILINE)
