from pathlib import Path
from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say
from tankctl.cli.output_file import require_replaceable
from tankctl.errors import InputError, StorageFault


def command(
    protocol: options.ProtocolArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Write the closed-form model at a protocol's depths and points.

    Example: tankctl model besio-2006 --out model.csv
    """
    from tankctl.report.profiles import write_model

    loaded = api.load_protocol(protocol)
    if out.is_dir() or out.suffix.lower() == ".toml":
        raise InputError(f"--out {out} is not a place for a table", "Give a name ending in .csv.")
    require_replaceable("--out", out, ".csv", b"depth_mm,")
    try:
        write_model(out, loaded)
    except StorageFault as fault:
        raise InputError(fault.problem, fault.remedy) from fault
    say(f"Wrote {out}")
