"""Reading LabVIEW measurement files: a file header, then segments with headers of their own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.clock import DAY_S, clock_s
from tankctl.importers.columns import Columns, Heading
from tankctl.importers.datafile import DataChannel, DataFile, check_size
from tankctl.importers.header import trimmed
from tankctl.importers.lines import each_line, without_cut_line
from tankctl.importers.numbers import is_number, is_text, tidy
from tankctl.importers.timebase import timed
from tankctl.physics.arrays import Floats

SIGNATURE = re.compile(r'^\s*"?LabVIEW Measurement"?[\s,;]*^"?Writer_Version', re.I | re.M)
_SEPARATOR = re.compile(r'Writer_Version"?([\t,;])', re.IGNORECASE)
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)", re.IGNORECASE)
_SEGMENT_KEYS = ("channels", "notes", "samples", "x_value")
_CUT_HEADER = "The file is cut short inside a header, so its last segment was dropped."
_DELTA_X_ROUNDING_S = 5e-7  # LabVIEW prints six decimals
_COARSE_DELTA_X_S = 1e-4  # under this, six decimals leave at most two digits


@dataclass
class _Segment:
    header: dict[str, list[str]]  # each line's cells by its first, so in the data's columns
    first_row: int

    def text(self, key: str, column: int) -> str:
        cells = self.header.get(key, [])
        return cells[column] if column < len(cells) else ""

    def number(self, key: str, column: int) -> float:
        try:
            return float(tidy(self.text(key, column)).replace(",", "."))
        except ValueError:
            return np.nan


@dataclass
class _Run:
    """A run is consecutive segments with the same channels, under one file header."""

    names: list[str]
    units: list[str]
    columns: Columns
    segments: list[_Segment] = field(default_factory=list)
    unnamed: list[tuple[int, str]] = field(default_factory=list)  # numbers in place of a comment


def read_lvm(path: Path, text: str) -> DataFile:
    separator = match[1] if (match := _SEPARATOR.search(text)) else "\t"
    check_size(path, text.count(separator))
    last_start = text.rfind("\n") + 1
    if text[last_start : last_start + 1].isalpha():  # half a name would start a new run
        text, notes = text[:last_start], [_CUT_HEADER]
    else:
        text, notes = without_cut_line(text, separator)
    runs = _find_runs(path, text, separator, notes)
    usual_mark = "," if re.search(r"Decimal_Separator[\t;],", text[:2000], re.I) else "."
    data = DataFile(path, notes=notes)
    for number, run in enumerate(runs, 1):
        data.extend(_read_run(run, f"run {number}" if len(runs) > 1 else "", usual_mark))
    return data


def _find_runs(path: Path, text: str, separator: str, notes: list[str]) -> list[_Run]:
    runs: list[_Run] = []
    header: dict[str, list[str]] | None = {}  # None among the rows
    is_new_file = True
    for line, cells in _lines(text, separator):
        key = cells[0].strip().casefold()
        if key == "labview measurement":
            header, is_new_file = {}, True
        elif header is None and key not in _SEGMENT_KEYS:
            _add_row(path, runs[-1], line, cells)
        elif key == "x_value":
            names = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell) for cell in cells]
            names, units = trimmed(names), (header or {}).get("y_unit_label", [])
            if is_new_file or names != runs[-1].names or units not in ([], runs[-1].units):
                runs.append(_Run(names, units, Columns(path)))
            runs[-1].segments.append(_Segment(header or {}, len(runs[-1].columns)))
            header, is_new_file = None, False
        elif not is_text(key) and any(map(is_number, cells)) and "delta_x" in (header or {}):
            raise InputError(
                f"{path}, line {line}: the numbers have no row of channel names above them",
                "Put back the row that starts with X_Value.",
            )
        else:
            header = (header or {}) | {key: trimmed(cells)}
    if header is not None:
        notes.append(_CUT_HEADER)
    return runs


def _lines(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    is_special = False
    for number, line in enumerate(each_line(text), 1):
        if line.startswith(("***Start_Special", "***End_Special")):
            is_special = line.startswith("***Start")
        elif not is_special and line.strip(" \t\n,;"):
            yield number, line[:-1].replace('"', "").split(separator)


def _add_row(path: Path, run: _Run, line: int, cells: list[str]) -> None:
    width = len(run.names)
    if run.names[-1].casefold() == "comment":
        width -= 1
        if len(cells) > width and is_number(cells[width]):
            run.unnamed.append((line, cells[width]))
    elif "".join(cells[width:]).strip():
        raise InputError(
            f"{path}, line {line}: {len(cells)} cells stand under {width} headings",
            "Give each row one cell for each heading.",
        )
    run.columns.add(line, cells[:width])


def _read_run(run: _Run, group: str, usual_mark: str) -> DataFile:
    names = [name or f"column {number}" for number, name in enumerate(run.names, 1)]
    if names[-1].casefold() == "comment":
        names.pop()
    first = run.segments[0]
    headings = [
        Heading(name, first.text("y_unit_label", at) or None) for at, name in enumerate(names)
    ]
    data = run.columns.finish(headings, usual_mark, labels=False)
    columns, data.channels = data.channels, []
    if run.unnamed:
        data.notes.append(
            f"From line {run.unnamed[0][0]}, {len(run.unnamed):,} rows hold a number past the "
            f"named channels ({', '.join(cell for _, cell in run.unnamed[:3])}). A later write "
            "may have added a channel; it has no name and was left out."
        )
    x_values = np.empty(0)
    for at, column in enumerate(columns):
        if column.name.casefold() == "x_value":
            x_values = column.values
        else:
            channel = _with_timing(replace(column, group=group), x_values, run.segments, at)
            data.channels.append(channel)
            data.notes += _header_notes(channel, run.segments, at)
    return data


def _with_timing(
    channel: DataChannel, x_values: Floats, segments: list[_Segment], at: int
) -> DataChannel:
    if not len(channel.values) or segments[0].text("x_dimension", at).casefold() not in (
        "time",
        "",
    ):
        return channel
    interval_s = segments[0].number("delta_x", at)
    if 1e-15 < interval_s < 1e15:
        channel = replace(channel, rate_hz=float(f"{1 / interval_s:.10g}"))
    elif not len(x_values):
        return channel
    count = len(channel.values)
    segments = [segment for segment in segments if segment.first_row < count]
    edges = list(pairwise([*(segment.first_row for segment in segments), count]))
    time_s = np.full(count, np.nan)
    time_s[: len(x_values)] = x_values[:count]
    is_seamless = not len(x_values)
    for index, (segment, (start, stop)) in enumerate(zip(segments, edges, strict=True)):
        if not len(x_values):
            steps_s = np.arange(stop - start) * segment.number("delta_x", at)
            time_s[start:stop] = np.nan_to_num(segment.number("x0", at)) + steps_s
        if 0 < start < stop:
            before = edges[index - 1][0]
            if time_s[start] <= time_s[start - 1]:
                # X starts again in each segment, so only the clock says how they follow on.
                elapsed_s = _elapsed_s(segments[index - 1], segment, at)
                time_s[start:stop] += time_s[before] + elapsed_s - time_s[start]
            slack_s = interval_s / 2 + (start - before) * _DELTA_X_ROUNDING_S
            is_seamless &= abs(time_s[start] - time_s[start - 1] - interval_s) < slack_s
            is_seamless &= segment.number("delta_x", at) == interval_s
    return replace(channel, start_s=float(time_s[0])) if is_seamless else timed(channel, time_s)


def _elapsed_s(earlier: _Segment, later: _Segment, at: int) -> float:
    """Return the time between two segments. With no running clock, they are taken to follow on."""
    elapsed_s = (clock_s(later.text("time", at)) - clock_s(earlier.text("time", at))) % DAY_S
    rows = later.first_row - earlier.first_row
    return elapsed_s if elapsed_s > 0 else rows * earlier.number("delta_x", at)


def _header_notes(channel: DataChannel, segments: list[_Segment], at: int) -> Iterator[str]:
    promised = segments[-1].number("samples", at)
    found = max(len(channel.values) - segments[-1].first_row, 0)
    if found < promised:
        yield f"The last header promises {promised:.0f} samples a channel, and {found} are there."
    delta_x = segments[0].text("delta_x", at).replace(",", ".")
    if not (re.fullmatch(r"0\.00\d{4}", delta_x) and channel.rate_hz and channel.time_s is None):
        return
    # A whole rate is taken as meant, unless the digits are too few to tell 50 from 51.2 kS/s.
    interval_s = float(delta_x)
    if channel.rate_hz % 1 or interval_s < _COARSE_DELTA_X_S:
        low_hz, high_hz = (1 / (interval_s + way * _DELTA_X_ROUNDING_S) for way in (1, -1))
        yield (
            f"Delta_X, {delta_x} s, is rounded, so it stands for any rate from {low_hz:,.0f} to "
            f"{high_hz:,.0f} S/s. Only --rate can say which."
        )
