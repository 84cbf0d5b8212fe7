"""One traverse as an HDF5 file: plain datasets and attributes, which MATLAB opens."""

import io
import zlib
from dataclasses import asdict
from typing import Any

import h5py
import numpy as np

from tankctl.records.channel import Channel
from tankctl.records.motion import Motion
from tankctl.records.recording import PointTable, Record, Recording
from tankctl.records.slot import Slot

_RECORDING_KEYS = ("rate_hz", "drive_hz", "drive_phase_cycles", "shunt_ohm")


class DamagedRaw(Exception):
    """The bytes are not a whole raw file."""


def encode(record: Record, emulated: bool) -> bytes:
    buffer = io.BytesIO()
    volts = np.ascontiguousarray(record.volts)
    with h5py.File(buffer, "w") as file:
        file.attrs.update(
            depth_mm=float(record.depth_mm),
            repeat=record.repeat,
            emulated=int(emulated),
            volts_crc32=zlib.crc32(volts.data),
        )
        file["volts"] = volts
        if isinstance(record, PointTable):
            file["x_mm"] = record.x_mm
            file.attrs["channels"] = ",".join(record.roles)
        else:
            _write_recording(file, record)
    return buffer.getvalue()


def decode(data: bytes) -> Record:
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            attributes = dict(file.attrs)
            volts = file["volts"][()]
            if zlib.crc32(volts.data) != attributes["volts_crc32"]:
                raise DamagedRaw
            depth_mm, repeat = float(attributes["depth_mm"]), int(attributes["repeat"])
            if "x_mm" in file:
                roles = tuple(filter(None, attributes.get("channels", "").split(",")))
                return PointTable(depth_mm, repeat, file["x_mm"][()], volts, roles)
            scalars: dict[str, Any] = {key: _number(attributes[key]) for key in _RECORDING_KEYS}
            channels = _read_channels(attributes)
            return Recording(depth_mm, repeat, channels, volts, motion=_motion(file), **scalars)
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError) as error:
        raise DamagedRaw from error


def slot_in(data: bytes) -> Slot:
    """Say which traverse a whole raw file holds, without reading its samples."""
    with h5py.File(io.BytesIO(data), "r") as file:
        return Slot(float(file.attrs["depth_mm"]), int(file.attrs["repeat"]))


def _write_recording(file: h5py.File, recording: Recording) -> None:
    # HDF5 has no null, so NaN stands for a value that is not known.
    file.attrs.update({key: np.array(getattr(recording, key), float) for key in _RECORDING_KEYS})
    file.attrs["channels"] = ",".join(channel.role for channel in recording.channels)
    for key in ("range_v", "skew_s", "gain"):
        file.attrs[key] = np.array([getattr(channel, key) for channel in recording.channels], float)
    motion = asdict(recording.motion)
    group = file.create_group("motion")
    group["reports"] = np.array(motion.pop("reports"), float).reshape(-1, 2)
    group.attrs.update({key: np.array(value, float) for key, value in motion.items()})


def _read_channels(attributes: dict[str, Any]) -> tuple[Channel, ...]:
    columns = (attributes[key] for key in ("range_v", "skew_s", "gain"))
    return tuple(
        Channel(role, _number(range_v), float(skew_s), float(gain))
        for role, range_v, skew_s, gain in zip(
            attributes["channels"].split(","), *columns, strict=True
        )
    )


def _motion(file: h5py.File) -> Motion:
    group = file["motion"]
    scalars: dict[str, Any] = {key: _number(value) for key, value in group.attrs.items()}
    return Motion(reports=tuple(map(tuple, group["reports"][()].tolist())), **scalars)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
