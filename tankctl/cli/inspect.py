"""`tankctl inspect`: what a data file holds."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tankctl.cli import file_options
from tankctl.cli.output import JsonFlag, print_json, print_table, say

if TYPE_CHECKING:
    from tankctl.importers.datafile import DataFile


def command(
    file: Annotated[Path, typer.Argument(help="A table, or an LVM, TDMS, MAT or EEG file.")],
    rate: file_options.Rate = None,
    unit: file_options.Unit = None,
    header_line: file_options.HeaderLine = None,
    data_line: file_options.DataLine = None,
    time_column: file_options.TimeColumn = None,
    as_json: JsonFlag = False,
) -> None:
    """List a data file's channels, and which of its lines were taken for what.

    Example: tankctl inspect scan.lvm
    """
    import numpy as np

    from tankctl.eeg.formats import format_of
    from tankctl.importers.options import ReadOptions
    from tankctl.importers.reading import read_file
    from tankctl.importers.roles import is_unnamed

    options = ReadOptions(header_line, data_line, time_column, unit, rate)
    data = _read_eeg(file) if format_of(file) else read_file(file, options)
    channels = [
        {
            "name": channel.name,
            "samples": len(channel.values),
            "rate_hz": channel.rate_hz,
            "unit": channel.unit,
            "first": float(channel.values[0]) if len(channel.values) else None,
            "last": float(channel.values[-1]) if len(channel.values) else None,
            "missing": int(np.isnan(channel.values).sum()),
            "group": channel.group or None,
        }
        for channel in data.channels
    ]
    labels = [label.name for label in data.labels]
    if as_json:
        print_json(
            {
                "channels": channels,
                "text_columns": labels,
                "layout": data.layout,
                "notes": data.notes,
            }
        )
        return
    unused = [key for key in ("missing", "group") if not any(row[key] for row in channels)]
    header = [key for row in channels[:1] for key in row if key not in unused]
    print_table(header, [[_in_full(row[key]) for key in header] for row in channels])
    if labels:
        say(f"Columns of text: {', '.join(labels)}")
    for channel in data.channels:
        if aliases := [name for name in channel.aliases if not is_unnamed(name)]:
            say(f"{channel.name!r} is also called {', '.join(map(repr, aliases))}")
    for line in data.layout:
        say(line)
    for note in data.notes:
        say(f"Note: {note}", "yellow")


def _read_eeg(file: Path) -> "DataFile":
    from tankctl.eeg.mne_files import read_with_mne
    from tankctl.importers.datafile import DataChannel, DataFile

    recording = read_with_mne(file)
    channels = [
        DataChannel(each.name, each.values, each.unit or None, recording.rate_hz)
        for each in recording.channels
    ]
    layout = [
        f"Events {name!r}: {len(times_s)}" for name, times_s in recording.annotations_s.items()
    ]
    return DataFile(file, channels, notes=list(recording.warnings), layout=layout)


def _in_full(value: object) -> object:
    return f"{value:.7g}" if isinstance(value, float) else value
