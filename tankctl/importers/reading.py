"""Reading any supported data file. Its content says what it is, whatever its extension."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tankctl.config import limits
from tankctl.config.decoding import read_text, require_file
from tankctl.errors import InputError
from tankctl.importers import lvm
from tankctl.importers.columns import text_in_place_of_number, where
from tankctl.importers.datafile import DataFile
from tankctl.importers.delimited import read_delimited
from tankctl.importers.tdms import read_tdms
from tankctl.importers.timebase import describe_unevenness, use_time_columns
from tankctl.importers.xlsx import read_xlsx

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNREAD_KINDS = {
    b"\xd0\xcf\x11\xe0": ("an .xls or password-protected workbook", "Save it as xlsx or CSV."),
    b"TDSh": ("the index of a TDMS file", "Give the .tdms file beside it."),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
}


def read_file(path: Path) -> DataFile:
    """At least one channel has values. A time column is not listed: it gives the others' times."""
    require_file(path, limits.MAX_DATA_BYTES)
    with np.errstate(all="ignore"):  # a file may hold Inf and NaN
        data = _read_by_content(path)
        use_time_columns(data)
    if not any(len(channel.values) for channel in data.channels):
        raise _no_numbers(data)
    _note_uneven_times(data)
    _qualify_taken_names(data)
    data.notes = list(dict.fromkeys(data.notes))
    return data


def _read_by_content(path: Path) -> DataFile:
    with path.open("rb") as file:
        start = file.read(520)
    for mark, (kind, remedy) in _UNREAD_KINDS.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {kind}, which tankctl does not read", remedy)
    if start.startswith(b"TDSm"):
        return read_tdms(path)
    if start.startswith(b"PK\x03\x04"):
        return read_xlsx(path)
    is_hdf5 = _HDF5 in (start[:8], start[512:])
    is_v4 = path.suffix.lower() == ".mat" and b"\0\0" in (start[:2], start[2:4])
    if is_hdf5 or is_v4 or start[124:128] in (b"\0\1IM", b"\1\0MI"):
        from tankctl.importers import matlab  # scipy and h5py are slow to import

        return matlab.read_hdf5(path) if is_hdf5 else matlab.read_mat(path)
    text = read_text(path, limits.MAX_DATA_BYTES)
    if lvm.SIGNATURE.search(text[:2000]):
        return lvm.read_lvm(path, text)
    return read_delimited(path, text)


def _no_numbers(data: DataFile) -> InputError:
    if data.labels:
        label = data.labels[-1]
        place = f"{where(data.path, label.group, label.first_line)}, column {label.name!r}"
        return text_in_place_of_number(place, label.first_text)
    what = "holds no table or channel of numbers" if data.path.stat().st_size else "is empty"
    return InputError(
        " ".join([f"{data.path} {what}.", *data.notes[:3]]),
        "Give a CSV, TSV, xlsx, LVM, TDMS or MAT file with a column of numbers for each channel.",
    )


def _note_uneven_times(data: DataFile) -> None:
    for channel in data.channels:
        if channel.time_s is not None and channel.rate_hz is None and len(channel.time_s) > 2:
            data.notes.append(f"No rate: {describe_unevenness(channel, channel.time_s)}.")
            return


def _qualify_taken_names(data: DataFile) -> None:
    first_group: dict[str, str] = {}
    for index, channel in enumerate(data.channels):
        if first_group.setdefault(channel.name, channel.group) != channel.group and channel.group:
            data.channels[index] = replace(channel, name=f"{channel.group}/{channel.name}")
