"""A run keeps its demodulated traverses in one file, so that each is demodulated only once.

A trace is found by its raw file's checksum, and only by the code and protocol that made it. The
file is never needed: whatever is missing or damaged in it is made again from the raw files.
"""

import hashlib
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from weakref import WeakValueDictionary

import numpy as np

from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.trace import Noise, Trace
from tankctl.config.protocol import Protocol
from tankctl.errors import StorageFault
from tankctl.host.own_code import code_digest
from tankctl.store.files import write_atomically
from tankctl.store.history import RawFile
from tankctl.store.inventory import Sound

CACHE = ".traces.npz"
DEMODULATION_USES = ("analysis/signal", "physics", "config", "records", "store", "sequencer")

# While a sequencer still holds its outlines, the analysis that follows reuses their comparisons.
_outlines: WeakValueDictionary[tuple[str, RawFile], Outline] = WeakValueDictionary()


class TraceCache:
    def __init__(self, folder: Path, protocol: Protocol) -> None:
        self._path, self._protocol = folder / CACHE, protocol
        settings = protocol.model_dump_json(include={"scan", "drive", "electrode"})
        made_by = f"{code_digest(*DEMODULATION_USES)} {np.__version__} {settings}"
        self.version = hashlib.sha256(made_by.encode()).hexdigest()
        self._stored: dict[str, Trace] | None = None  # read only if a trace is not in memory
        self._used: dict[str, Trace] = {}

    def trace(self, found: Sound, known: Trace | None = None) -> Trace:
        """Return a raw file's trace. Give it as `known` where it has been made already."""
        checksum = found.file.sha256
        trace = known or self._from_file(checksum) or demodulate(found.record, self._protocol)
        trace = self._used[checksum] = replace(trace, time_s=found.file.time_s)
        return trace

    def outline(self, found: Sound, known: Trace | None = None) -> Outline:
        file = found.file
        key = (self.version, file)
        outline = _outlines.get(key) or Outline(
            self.trace(found, known), self._protocol, file.order, file.homing, file.is_added
        )
        _outlines[key], self._used[file.sha256] = outline, outline.trace
        return outline

    def save(self) -> None:
        """Store the traces that were asked for, unless the file is known to have just those."""
        if self._used.keys() != (self._stored or {}).keys():
            with suppress(StorageFault):  # it only saves time
                write_atomically(
                    self._path, partial(_write, self._used, self.version), durable=False
                )

    def _from_file(self, checksum: str) -> Trace | None:
        if self._stored is None:
            self._stored = _read(self._path, self.version)
        return self._stored.get(checksum)


def _write(traces: dict[str, Trace], version: str, file: BinaryIO) -> None:
    """Pack all arrays into one, with an index in JSON. A pickle could run code when opened."""
    arrays: list[np.ndarray] = []
    size = 0

    def plain(part: Trace | Noise | np.ndarray | np.generic) -> Any:
        nonlocal size
        if isinstance(part, np.generic):
            return part.item()
        if not isinstance(part, np.ndarray):
            return vars(part)
        arrays.append(part)
        size += part.nbytes
        return {"dtype": part.dtype.str, "shape": part.shape, "offset": size - part.nbytes}

    index = json.dumps(traces, default=plain).encode()
    # A night's traces are added one by one, since `savez` would hold two more copies of them.
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in (("version.npy", version), ("index.npy", index)):
            with archive.open(name, "w") as entry:
                np.save(entry, value)
        with archive.open("values", "w", force_zip64=True) as values:
            values.writelines(part.tobytes() for part in arrays)


def _read(path: Path, version: str) -> dict[str, Trace]:
    def rebuilt(fields: dict[str, Any]) -> Any:
        if "dtype" in fields:
            return np.ndarray(buffer=values, **fields)
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
        if "level_v" in fields:
            return Noise(**fields)
        return Trace(**fields) if "volts" in fields else fields

    # The archive's own checksums show damage, which surfaces as almost any kind of error.
    with suppress(Exception), path.open("rb") as file, np.load(file) as archive:
        if archive["version"] == version:
            values = archive["values"]
            return dict(json.loads(archive["index"].item(), object_hook=rebuilt))
    return {}
