"""Reading NI's TDMS files through npTDMS."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile, check_size, damaged_as_input_error
from tankctl.importers.extras import import_extra
from tankctl.importers.tdms_history import History, read_history
from tankctl.importers.tdms_scales import MixedUnitsError, scaled_values
from tankctl.importers.tdms_timing import stamps_of, with_timing

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6


def read_tdms(path: Path) -> DataFile:
    nptdms = import_extra("nptdms", "formats", f"Reading {path}")
    data = DataFile(path)
    # Given a file rather than a path, npTDMS cannot be misled by a stale .tdms_index.
    with damaged_as_input_error(path, "TDMS"), path.open("rb") as file, _complaints() as complaints:
        source = _readable_part(file, data)
        listed = _channels(_metadata(nptdms, source, path))
        check_size(path, sum(map(len, listed)), len(listed))
        source.seek(0)
        history = read_history(nptdms, source)
        source.seek(0)
        for group in nptdms.TdmsFile.read(source).groups():
            for channel in group.channels():
                _add_channel(nptdms, data, channel, group.path, history, complaints)
    return data


def _readable_part(file: BinaryIO, data: DataFile) -> BinaryIO:
    """Follow the segments to see whether the file ends where its last one should."""
    size = data.path.stat().st_size
    position = 0
    while position < size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN_BYTES)
        if len(lead_in) < _LEAD_IN_BYTES or not lead_in.startswith(b"TDSm"):
            data.notes.append(
                f"The file is cut or damaged: its last {size - position:,} bytes were dropped."
            )
            file.seek(0)
            return BytesIO(file.read(position))
        order = ">" if lead_in[4] & _BIG_ENDIAN else "<"
        position += _LEAD_IN_BYTES + struct.unpack(f"{order}Q", lead_in[12:20])[0]
    if position > size:
        data.notes.append(
            "The file is cut short inside its last segment: whole samples were kept, and the "
            "rest dropped."
        )
    file.seek(0)
    return file


def _metadata(nptdms: Any, source: BinaryIO, path: Path) -> Any:
    try:
        return nptdms.TdmsFile.read_metadata(source)
    except ValueError as error:
        if "ExtendedFloat" not in str(error):
            raise
        raise InputError(
            f"{path} holds an extended-precision float (ExtendedFloat, EXT) channel, a data type "
            "that npTDMS does not support",
            "In LabVIEW, convert that channel to DBL and save the file again.",
        ) from error


def _channels(tdms: Any) -> list[Any]:
    return [channel for group in tdms.groups() for channel in group.channels()]


def _add_channel(
    nptdms: Any,
    data: DataFile,
    channel: Any,
    group_path: str,
    history: History,
    complaints: list[str],
) -> None:
    complaints.clear()
    try:
        values, unit = scaled_values(nptdms, channel, group_path, history, data.notes)
    except MixedUnitsError as error:
        data.notes.append(f"Channel {channel.name!r} was left out: {error}.")
        return
    if values.dtype.kind == "M" and len(values):
        values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
    if complaints or (len(values) and values.dtype.kind not in "biuf"):
        # After a scale that it does not know, npTDMS would hand over raw counts.
        reason = complaints[0] if complaints else "it does not hold real numbers"
        data.notes.append(f"Channel {channel.name!r} was left out: {reason}.")
        return
    values = values.astype(np.float64) if len(values) else np.empty(0)
    untimed = DataChannel(channel.name, values, unit, group=channel.group_name)
    data.channels.append(with_timing(untimed, stamps_of(channel.path, history)))


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collect what npTDMS would print to the terminal."""
    messages: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    loggers = [
        logging.getLogger(f"nptdms.{name}")
        for name in ("reader", "tdms_segment", "scaling", "types")
    ]
    for logger in loggers:
        logger.addFilter(collect)
    try:
        yield messages
    finally:
        for logger in loggers:
            logger.removeFilter(collect)
