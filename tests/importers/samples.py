"""Small data with known values, and writers for each format."""

import numpy as np
import openpyxl

from tankctl.config.protocol import Protocol

# The scan takes one second.
PROTOCOL = Protocol.model_validate({"scan": {"depths_mm": [10], "speed_mm_s": 100}})
X_MM = np.arange(-50.0, 51, 5)
PROFILE_V = np.round(np.random.default_rng(1).normal(0, 2e-3, (2, 3, len(X_MM))), 8)
PROFILE_HEADER = ["depth_mm", "repeat", "x_mm", "disc_v", "ring1_v", "ring2_v"]
TIME_S = np.arange(1024) / 1024
WAVES_V = np.round(np.random.default_rng(2).normal(0, 1, (3, len(TIME_S))), 6)


def profile_rows(scale=1):
    return [
        ["10", str(repeat), f"{x:g}", *(f"{value * scale:.8f}" for value in values)]
        for repeat, volts in enumerate(PROFILE_V, 1)
        for x, values in zip(X_MM, volts.T, strict=True)
    ]


def wave_rows(*columns):
    return [[f"{value:.6f}" for value in row] for row in np.vstack(columns).T]


def table_text(header, rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in (header, *rows) if row)


def save(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def lvm_text(
    segments, names, x_columns="No", mark=".", separator="\t", unit="Volts", starts_s=None
):
    """Segments of (channels, samples) at 1024 S/s, in each of which X starts again from 0."""

    def number(value):
        return f"{value:.6f}".replace(".", mark)

    def cells(first, each, x=""):
        if x_columns == "Multi":
            each = [cell for one in each for cell in (x, one)][1:]
        return [first, *each]

    if starts_s is None:
        starts_s = np.cumsum([0, *(segment.shape[1] for segment in segments)]) / 1024
    rows = [["LabVIEW Measurement", ""], ["Writer_Version", "2"], ["Decimal_Separator", mark]]
    rows += [["X_Columns", x_columns], ["***End_of_Header***", ""]]
    for segment, start_s in zip(segments, starts_s, strict=False):
        header = {
            "Samples": str(segment.shape[1]),
            "Time": f"09:00:{start_s:012.9f}".replace(".", mark),
            "Y_Unit_Label": unit,
            "X0": number(0),
            "Delta_X": number(1 / 1024),
        }
        rows += [[""], ["Channels", str(len(names))]]
        rows += [cells(key, [value] * len(names)) for key, value in header.items()]
        rows += [["***End_of_Header***"], [*cells("X_Value", names, "X_Value"), "Comment"]]
        for index, values in enumerate(segment.T):
            x = "" if x_columns == "No" else number(index / 1024)
            rows.append(cells(x, map(number, values), x))
    return table_text([], rows, separator)
