"""The flags that settle what a data file leaves open, shared by `import`, `inspect` and `eeg`."""

from typing import Annotated

import typer

HeaderLine = Annotated[
    int | None, typer.Option(metavar="N", help="The line of the columns' names; 0 for none.")
]
DataLine = Annotated[int | None, typer.Option(metavar="N", help="The first line of data.")]
TimeColumn = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The time column; `none` ignores the file's times."),
]
Unit = Annotated[
    str | None, typer.Option(metavar="V|mV|uV|nV", help="For signals with no known unit.")
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="For waveforms with no usable time or rate.")
]
