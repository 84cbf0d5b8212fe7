"""Reading any supported data file. Its content says what it is, whatever its extension."""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from tankctl.config import limits
from tankctl.config.decoding import read_text, require_file
from tankctl.errors import InputError
from tankctl.importers import lvm
from tankctl.importers.columns import text_in_place_of_number, where
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.delimited import read_delimited
from tankctl.importers.options import DETECT_ALL, ReadOptions
from tankctl.importers.roles import is_axis
from tankctl.importers.tdms import read_tdms
from tankctl.importers.time_columns import use_time_columns
from tankctl.importers.timebase import describe_misalignment, describe_unevenness
from tankctl.importers.units import VOLTS, fold, is_convertible
from tankctl.importers.xlsx import read_xlsx

_HDF5 = b"\x89HDF\r\n\x1a\n"
_EEG_REMEDY = (
    "`tankctl eeg` and `inspect` read it if its name ends in {}. To import it, export CSV."
)
_UNREAD_KINDS = {
    rb"\xd0\xcf\x11\xe0": ("an .xls or password-protected workbook", "Save it as xlsx or CSV."),
    rb"TDSh": ("the index of a TDMS file", "Give the .tdms file beside it."),
    rb"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
    rb"0 {7}[^\n]{160}(\d\d\D){2}\d{4}": ("an EDF recording", _EEG_REMEDY.format(".edf")),
    rb"\xffBIOSEMI": ("a BDF recording", _EEG_REMEDY.format(".bdf")),
    rb"(\xef\xbb\xbf)?Brain ?Vision": ("a BrainVision recording", _EEG_REMEDY.format(".vhdr")),
}


def read_file(path: Path, options: ReadOptions = DETECT_ALL) -> DataFile:
    """Read a file's channels. A time column is not among them: it gives the others' times."""
    require_file(path, limits.MAX_DATA_BYTES)
    with np.errstate(all="ignore"):  # a file may hold Inf and NaN
        data = _read_by_content(path, options)
        use_time_columns(data, options)
    if not any(len(channel.values) for channel in data.channels):
        raise _no_numbers(data)
    if options.unit:
        data.channels = [_in_given_unit(data, each, options.unit) for each in data.channels]
    _note_timing(data)
    _qualify_taken_names(data)
    data.notes = list(dict.fromkeys(data.notes))
    data.layout = list(dict.fromkeys(data.layout))
    return data


def _read_by_content(path: Path, options: ReadOptions) -> DataFile:
    with path.open("rb") as file:
        start = file.read(520)
    for mark, (kind, remedy) in _UNREAD_KINDS.items():
        if re.match(mark, start):
            raise InputError(f"{path} is {kind}, which is not read as a table", remedy)
    if start.startswith(b"PK\x03\x04"):
        return read_xlsx(path, options)
    is_hdf5 = _HDF5 in (start[:8], start[512:])
    is_v4 = path.suffix.lower() == ".mat" and b"\0\0" in (start[:2], start[2:4])
    if start.startswith(b"TDSm"):
        data = read_tdms(path)
    elif is_hdf5 or is_v4 or start[124:128] in (b"\0\1IM", b"\1\0MI"):
        from tankctl.importers import matlab  # scipy and h5py are slow to import

        data = matlab.read_hdf5(path) if is_hdf5 else matlab.read_mat(path)
    elif lvm.SIGNATURE.search((text := read_text(path, limits.MAX_DATA_BYTES))[:2000]):
        data = lvm.read_lvm(path, text)
    else:
        return read_delimited(path, text, options)
    if options.header_line is not None or options.data_line is not None:
        data.notes.append("--header-line and --data-line are for plain tables, and were not used.")
    return data


def _in_given_unit(data: DataFile, channel: DataChannel, unit: str) -> DataChannel:
    if is_axis(channel):
        return channel
    if not is_convertible(channel.unit or ""):
        return replace(channel, unit=unit)
    if VOLTS.get(fold(channel.unit or "")) != VOLTS[fold(unit)]:
        data.notes.append(f"--unit was not used where the file itself says {channel.unit}.")
    return channel


def _no_numbers(data: DataFile) -> InputError:
    if data.labels:
        label = data.labels[-1]
        place = f"{where(data.path, label.group, label.first_line)}, column {label.name!r}"
        return text_in_place_of_number(place, label.first_text)
    what = "holds no table or channel of numbers" if data.path.stat().st_size else "is empty"
    return InputError(
        " ".join(
            [f"{data.path} {what}.", *sorted(data.notes, key=lambda note: "MATLAB" not in note)[:3]]
        ),
        "Give a CSV, TSV, xlsx, LVM, TDMS or MAT file with a column of numbers for each channel.",
    )


def _note_timing(data: DataFile) -> None:
    for _, group in groupby(data.channels, lambda channel: channel.group):
        if misalignment := describe_misalignment(list(group)):
            data.notes.append(f"The channels do not start together: {misalignment}.")
    for channel in data.channels:
        if channel.time_s is not None and channel.rate_hz is None and len(channel.time_s) > 2:
            data.notes.append(f"No rate: {describe_unevenness(channel, channel.time_s)}.")
            return


def _qualify_taken_names(data: DataFile) -> None:
    first_group: dict[str, str] = {}
    for index, channel in enumerate(data.channels):
        if first_group.setdefault(channel.name, channel.group) != channel.group and channel.group:
            data.channels[index] = replace(channel, name=f"{channel.group}/{channel.name}")
