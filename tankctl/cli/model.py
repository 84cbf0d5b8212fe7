from pathlib import Path
from typing import Annotated

import typer

from tankctl import api
from tankctl.cli import options
from tankctl.cli.output import say, warn_of_backups
from tankctl.errors import InputError, StorageFault


def command(
    protocol: options.ProtocolArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Write the closed-form model at a protocol's depths and points.

    Example: tankctl model besio-2006 --out model.csv
    """
    from tankctl.report.profiles import write_model
    from tankctl.store.backups import holds_other_than

    loaded = api.load_protocol(protocol)
    is_other_kind = out.suffix.lower() != ".csv" and holds_other_than(out, b"depth_mm,")
    if out.is_dir() or out.suffix.lower() == ".toml" or is_other_kind:
        raise InputError(f"--out {out} is not a place for a table", "Give a name ending in .csv.")
    try:
        warn_of_backups(write_model(out, loaded))
    except StorageFault as fault:
        raise InputError(fault.problem, fault.remedy) from fault
    say(f"Wrote {out}")
