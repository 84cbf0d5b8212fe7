"""The manifest, run.json, says what a run is, and is fixed when the run starts."""

import json
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, JsonValue

from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import InputError
from tankctl.records.slot import Slot
from tankctl.store.files import write_atomically
from tankctl.store.journal import wall_time

FORMAT_VERSION = 2  # 1 opens as it is; its emulated bench had two bare poles
MANIFEST = "run.json"
StageKind = Literal["grbl", "zaber"]  # of the emulated rig


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "system": platform.system()}
    for package in ("tankctl", "nidaqmx", "pyserial", "numpy", "scipy", "h5py"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


class Emulation(BaseModel):
    """This is what it takes to build the same emulated rig again."""

    seed: int
    scenario: dict[str, JsonValue]
    stage: StageKind = "grbl"


class Imported(BaseModel):
    traverses: int
    sources: list[dict[str, str]]
    notes: list[str]


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    started: str = Field(default_factory=wall_time)
    emulated: bool
    protocol: Protocol
    rig: Rig | None = None  # None for an imported run
    rig_file: str | None = None
    emulation: Emulation | None = None
    imported: Imported | None = None
    software: dict[str, str] = Field(default_factory=software_versions)
    devices: dict[str, dict[str, str]] = Field(default_factory=dict)  # filled in on connecting

    @property
    def planned(self) -> int:
        if self.imported is not None:
            return self.imported.traverses
        return len(self.protocol.scan.depths_mm) * self.protocol.scan.repeats

    def plans(self, slot: Slot) -> bool:
        scan = self.protocol.scan
        in_protocol = slot.depth_mm in scan.depths_mm and slot.repeat >= 1  # retakes number on
        return in_protocol or self.imported is not None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    text = json.dumps(manifest.model_dump(mode="json"), indent=2)
    write_atomically(folder / MANIFEST, text.encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        table = json.loads(path.read_bytes())
        if table["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format {table['format_version']}, and this tankctl reads up to "
                f"{FORMAT_VERSION}",
                "Upgrade tankctl.",
            )
        return Manifest.model_validate(table)
    except OSError as error:
        problem = f"{folder} is not a run folder: {MANIFEST}: {error.strerror}"
        raise InputError(problem, _where_runs_are(folder)) from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged", "Restore it from a backup; the samples in raw/ are untouched."
        ) from error


def _where_runs_are(folder: Path) -> str:
    with suppress(OSError):
        if inside := sorted(path.parent for path in folder.glob(f"*/{MANIFEST}")):
            return (
                f"Give one of the runs inside it, such as {inside[0]}. To carry a queue or a "
                "series on, give its own command again."
            )
    return (
        "Give the folder that `tankctl run` or `tankctl import` made. A queue makes each run's "
        "folder only when that run starts."
    )
