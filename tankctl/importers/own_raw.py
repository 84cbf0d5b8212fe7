"""Reading tankctl's own raw files as channels."""

from pathlib import Path

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.physics.electrode import element_names
from tankctl.records.recording import PointTable
from tankctl.store.raw import decode


def read_own_raw(path: Path) -> DataFile:
    record = decode(path.read_bytes())
    volts = record.volts.astype(np.float64)
    if isinstance(record, PointTable):
        names = record.roles or element_names(len(volts))
        channels = [
            DataChannel("depth", np.full(len(record.x_mm), record.depth_mm), "mm"),
            DataChannel("x", record.x_mm, "mm"),
            *(DataChannel(name, values, "V") for name, values in zip(names, volts, strict=True)),
        ]
        return DataFile(path, channels)
    channels = [
        DataChannel(channel.role, values / channel.gain, "V", record.rate_hz)
        for channel, values in zip(record.channels, volts, strict=True)
    ]
    return DataFile(path, channels, is_own_recording=True)
