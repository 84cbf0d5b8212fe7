"""`tankctl eeg`: the papers' measures for recordings from people."""

from pathlib import Path
from typing import Annotated

import typer

from tankctl.cli.file_options import DataLine, HeaderLine, TimeColumn, Unit
from tankctl.cli.measures import Level, OutFlag, Seed, group, numbers, present, ranged
from tankctl.cli.output import JsonFlag
from tankctl.errors import InputError

command = group("Judge an electrode on recordings from people.", "tankctl eeg mrp subject.csv")

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="EDF, BDF, EEGLAB, BrainVision, or a table."),
]
Channels = Annotated[str, typer.Option(metavar="A,B,...", help="Use only these channels.")]
Rate = Annotated[
    float | None, ranged(1, 1e6, "Samples a second of a table with no time.", "--rate")
]
BandFlag = Annotated[str, typer.Option(metavar="LOW,HIGH", help="The band-pass filter's corners.")]
Mains = Annotated[float | None, ranged(10, 500, "Mains frequency; by default 50 and 60 are tried.")]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _band(flag: str, text: str) -> tuple[float, float]:
    low_hz, high_hz = numbers(flag, text, 0.01, 1e5, (2, 2))
    if low_hz >= high_hz:
        raise InputError(f"{flag} {text} is an empty band", "Give the lower frequency first.")
    return low_hz, high_hz


@command.command(epilog="Example: tankctl eeg mrp subject.edf --event rt --out mrp")
def mrp(
    files: Files,
    switch: Annotated[str | None, typer.Option(help="The channel whose rises are events.")] = None,
    event: Annotated[str | None, typer.Option(help="The events' annotation or code.")] = None,
    falling: Annotated[bool, typer.Option("--falling", help="Take the switch's falls.")] = False,
    debounce_s: Annotated[float, ranged(0, 10, "Time at rest before a press counts.")] = 0.05,
    channels: Channels = "",
    elements: Annotated[
        str, typer.Option(metavar="D,M,O", help="The disc's, middle and outer ring's channels.")
    ] = "",
    differences: Annotated[
        str, typer.Option(metavar="M-D,O-D", help="The channels of two recorded differences.")
    ] = "",
    band_hz: BandFlag = "0.3,30",
    mains_hz: Mains = None,
    filtered: Annotated[bool, typer.Option("--filter/--no-filter", help="Band and mains.")] = True,
    window_s: Annotated[float, ranged(0.05, 20, "Length of a window, centred on its event.")] = 1,
    reject_factor: Annotated[
        float, ranged(1, 1000, "Drop a window whose peak-to-peak is this many times the median.")
    ] = 2.5,
    reject_uv: Annotated[
        float | None, ranged(0.001, 1e9, "Or one whose recorded peak-to-peak passes this.")
    ] = None,
    reject: Annotated[bool, typer.Option(help="Drop windows with artefacts.")] = True,
    invert: Annotated[
        bool, typer.Option("--invert", help="Give the ring derivations the disc's polarity.")
    ] = False,
    bins: Annotated[int, ranged(2, 128, "Bins a signal, for mutual information.")] = 16,
    columns: Annotated[
        int | None, ranged(1, 256, "The sites, in order, form rows this long.")
    ] = None,
    rate_hz: Rate = None,
    unit: Unit = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    time_column: TimeColumn = None,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Average movement-related potentials. Each file, or sheet with its own events, is a block."""
    from tankctl.eeg.blocks import ChannelChoice, average_blocks
    from tankctl.eeg.events import EventChoice
    from tankctl.eeg.filters import MAINS_HZ
    from tankctl.eeg.mrp import describe_mrp
    from tankctl.eeg.reading import read_recordings
    from tankctl.eeg.recording import with_provenance
    from tankctl.eeg.tables import Wanted
    from tankctl.eeg.windows import WindowSettings
    from tankctl.importers.options import ReadOptions

    settings = WindowSettings(
        window_s,
        _band("--band-hz", band_hz) if filtered else None,
        [mains_hz] if mains_hz else MAINS_HZ,
        reject_uv if reject else None,
        reject_factor if reject else None,
        invert,
    )
    options = ReadOptions(header_line, data_line, time_column)
    chosen = ChannelChoice(_names(channels), _names(elements), _names(differences))
    wanted = Wanted([*chosen.channels, *chosen.elements, *chosen.differences], switch, events=True)
    recordings = read_recordings(files, rate_hz, unit, options, wanted)
    blocks = average_blocks(
        recordings, chosen, EventChoice(switch, event, debounce_s, falling), settings, bins
    )
    outcome = describe_mrp(blocks, settings, recordings[0].rate_hz, columns)
    present(with_provenance(outcome, recordings), "mrp", as_json, out)


@command.command(epilog="Example: tankctl eeg stats snr.csv")
def stats(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A CSV or xlsx table.")],
    columns: Annotated[str, typer.Option(metavar="A,B,...", help="Use only these columns.")] = "",
    level: Level = 0.01,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Test electrode types (columns) over subjects (rows), by ANOVA and Bonferroni pairs."""
    from tankctl.eeg.stats import compare_types
    from tankctl.importers.options import ReadOptions

    options = ReadOptions(header_line, data_line)
    present(compare_types(files, _names(columns), level, options), "stats", as_json, out)


@command.command(epilog="Example: tankctl eeg compare both.edf --channels dry,wet --high-pass")
def compare(
    files: Files,
    channels: Channels = "",
    mains_hz: Mains = None,
    high_pass: Annotated[
        bool, typer.Option("--high-pass", help="Allow for the first channel's 150 pF and 5 GΩ.")
    ] = False,
    high_pass_hz: Annotated[float | None, ranged(0.001, 10, "Allow for another corner.")] = None,
    rate_hz: Rate = None,
    unit: Unit = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    time_column: TimeColumn = None,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Compare two simultaneous channels, such as a dry and a wet electrode."""
    from tankctl.eeg.compare import DRY_CORNER_HZ, compare_channels
    from tankctl.eeg.reading import read_recordings
    from tankctl.eeg.recording import with_provenance
    from tankctl.eeg.tables import Wanted
    from tankctl.importers.options import ReadOptions

    options = ReadOptions(header_line, data_line, time_column)
    recordings = read_recordings(files, rate_hz, unit, options, Wanted(_names(channels)))
    corner_hz = high_pass_hz or (DRY_CORNER_HZ if high_pass else None)
    outcome = compare_channels(recordings, _names(channels), mains_hz, corner_hz)
    present(with_provenance(outcome, recordings), "compare", as_json, out)


@command.command(epilog="Example: tankctl eeg dominant-frequency electrogram.csv")
def dominant_frequency(
    files: Files,
    channels: Channels = "",
    band_hz: BandFlag = "30,400",
    search_hz: Annotated[str, typer.Option(metavar="LOW,HIGH", help="The peak's band.")] = "3,15",
    segment_s: Annotated[float, ranged(0.1, 100, "One over the spectrum's resolution.")] = 4.096,
    rate_hz: Rate = None,
    unit: Unit = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    time_column: TimeColumn = None,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Find each channel's dominant frequency and regularity index."""
    from tankctl.eeg.dominant_frequency import Method, dominant_frequencies
    from tankctl.eeg.reading import read_recordings
    from tankctl.eeg.recording import with_provenance
    from tankctl.eeg.tables import Wanted
    from tankctl.importers.options import ReadOptions

    method = Method(_band("--band-hz", band_hz), _band("--search-hz", search_hz), segment_s)
    options = ReadOptions(header_line, data_line, time_column)
    recordings = read_recordings(files, rate_hz, unit, options, Wanted(_names(channels)))
    outcome = dominant_frequencies(recordings, _names(channels), method)
    present(with_provenance(outcome, recordings), "dominant_frequency", as_json, out)


@command.command(epilog="Example: tankctl eeg simulate subject.csv")
def simulate(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The CSV file to write.")] = Path(
        "simulated-subject.csv"
    ),
    rows: Annotated[int, ranged(1, 7, "Rows of sites, 20 mm apart.")] = 3,
    columns: Annotated[int, ranged(1, 7, "Sites in a row.")] = 3,
    presses: Annotated[int, ranged(1, 300, "Presses of the switch.")] = 150,
    seed: Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write a simulated subject, to try `mrp` on."""
    from tankctl.eeg.simulation import simulate_subject

    present(simulate_subject(file, rows, columns, presses, seed), "simulate", as_json, None)
