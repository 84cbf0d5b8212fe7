"""`tankctl import`: a run from other programs' files."""

from pathlib import Path
from typing import Annotated

import typer

from tankctl.cli import file_options, options


def command(
    files: Annotated[
        list[Path], typer.Argument(help="Profile tables, or waveform files of one traverse each.")
    ],
    protocol: Annotated[str, typer.Option(help="A protocol file, or a shipped protocol's name.")],
    out: Annotated[Path, typer.Option(metavar="RUN", help="The run folder to make.")],
    depth: Annotated[
        float | None, typer.Option(metavar="MM", help="For files that do not give their depth.")
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="The elements, disc first; then the drive, if any."),
    ] = None,
    front_end: Annotated[
        str,
        typer.Option(
            metavar="KIND", help="What the channels are: elements, differences or tripolar."
        ),
    ] = "elements",
    out_and_back: Annotated[
        bool, typer.Option("--out-and-back", help="Every second waveform file begins at stop_mm.")
    ] = False,
    rate: file_options.Rate = None,
    unit: file_options.Unit = None,
    header_line: file_options.HeaderLine = None,
    data_line: file_options.DataLine = None,
    time_column: file_options.TimeColumn = None,
    figures: options.FiguresFlag = True,
) -> None:
    """Make a run from other programs' files, and analyse it.

    It reads CSV, TSV, xlsx, LVM, TDMS and MAT files.

    Example: tankctl import scan1.lvm scan2.lvm --protocol besio-2006 --depth 10 --out old-scans
    """
    from tankctl.api import import_run
    from tankctl.cli.results import finish

    names = None if channels is None else [name.strip() for name in channels.split(",")]
    run = import_run(
        files,
        protocol,
        out,
        depth_mm=depth,
        channels=names,
        rate_hz=rate,
        figures=figures,
        header_line=header_line,
        data_line=data_line,
        time_column=time_column,
        unit=unit,
        front_end=front_end,
        out_and_back=out_and_back,
    )
    finish(run)
