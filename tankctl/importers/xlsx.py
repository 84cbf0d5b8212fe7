"""Reading Excel workbooks. Each sheet that holds a table becomes a group of channels."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from tankctl.errors import InputError
from tankctl.importers.columns import Row
from tankctl.importers.datafile import DataFile, check_size, damaged_as_input_error
from tankctl.importers.extras import import_extra
from tankctl.importers.numbers import is_number
from tankctl.importers.options import ReadOptions
from tankctl.importers.table import HEAD_ROWS, read_table

_MOST_NUMBERS_IN_NOTES = 20  # a sheet with more is meant as a table, and must read as one


def read_xlsx(path: Path, options: ReadOptions) -> DataFile:
    with damaged_as_input_error(path, "an xlsx workbook"), ExitStack() as stack:
        _check_archive(path)
        openpyxl = import_extra("openpyxl", "formats", f"Reading {path}")
        stack.enter_context(warnings.catch_warnings(action="ignore"))  # of styles that it drops

        @cache
        def load(results: bool) -> Any:
            file = stack.enter_context(path.open("rb"))  # given a path, it judges the extension
            book = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
            return stack.enter_context(closing(book))

        data = DataFile(path)
        for sheet in load(False).worksheets:
            data.extend(_read_sheet(path, load, sheet.title, options))
        return data


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        # zipfile unpacks no more of a member than the size stated here.
        check_size(path, unpacked_bytes=sum(member.file_size for member in archive.infolist()))
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(
                f"{path} is a zip archive but not an xlsx workbook",
                "Unpack it or, if it is a spreadsheet, save it as xlsx or CSV.",
            )


def _read_sheet(
    path: Path, load: Callable[[bool], Any], title: str, options: ReadOptions
) -> DataFile:
    try:
        table = read_table(path, _rows(path, load, title), options, sheet=title)
    except InputError:
        head = islice(_rows(path, load, title), HEAD_ROWS)
        numbers = sum(is_number(cell) for _, cells in head for cell in cells)
        if numbers > _MOST_NUMBERS_IN_NOTES or len(load(False).worksheets) == 1:
            raise
        table = DataFile(path)
    if table.channels:
        return table
    return DataFile(path, notes=[f"Sheet {title!r} holds no table of numbers and was left out."])


def _rows(path: Path, load: Callable[[bool], Any], title: str) -> Iterator[Row]:
    """Yield a sheet's rows. The saved results of formulas take a second reading of it."""
    results = None
    cells_seen = 0
    for line, values in _values(load(False)[title]):
        cells_seen += len(values) + 1
        check_size(path, cells_seen)
        if any(map(_is_formula, values)):
            results = results or _values(load(True)[title])
            saved = next(row for number, row in results if number == line)
            values = tuple(
                new if new is not None else old for old, new in zip(values, saved, strict=True)
            )
        cells = [_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _values(sheet: Any) -> Iterator[tuple[int, tuple[object, ...]]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
    return enumerate(sheet.iter_rows(values_only=True), 1)


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _cell(value: object) -> str:
    if value is None:
        return ""
    # The exponent keeps a true 1.234 from being taken for text with a thousands separator.
    return f"{value!r}e0" if isinstance(value, float) and "e" not in repr(value) else str(value)
