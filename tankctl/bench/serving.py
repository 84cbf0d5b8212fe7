"""The emulated rig in real time, for other processes to use as they would a bench."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal

import tomlkit

from hardware_sim.bench import Bench
from hardware_sim.timeline import Timeline
from tankctl.bench.emulated_hand import serve_depth_requests
from tankctl.bench.emulated_rig import emulated_rig, load_scenario, require_seed, tank_setup
from tankctl.config.loading import load_protocol
from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.store.backups import back_up
from tankctl.store.files import write_atomically
from tankctl.store.folder import EVENTS, make_folder
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST

RIG_FILE = "rig.toml"
HEADING = "# An emulated rig, served by `tankctl emulate`. It is no real bench.\n"
ADDRESS = re.compile(rb"^(port|server) = .*", re.MULTILINE)  # these change at every start


@contextmanager
def serve(
    folder: Path,
    scenario_file: str | Path | None = None,
    *,
    protocol: str | Path | Protocol = "besio-2006",
    stage: Literal["grbl", "zaber"] = "grbl",
    pty: bool = False,
    seed: int = 0,
    on_backup: Callable[[list[Path]], None] = lambda _: None,
) -> Iterator[Path]:
    """Serve a bench and yield its rig file. `protocol` says what is in the tank."""
    if pty and sys.platform == "win32":
        raise InputError("Windows has no pty", "Leave out --pty.")
    require_seed(seed)
    protocol = load_protocol(protocol)
    scenario = load_scenario(scenario_file, protocol, stage)
    rig_file = folder / RIG_FILE
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds a run", "Choose another --dir.")
    make_folder(folder)
    with hold_folder(folder):
        if rig_file.exists() and b"emulated = true" not in rig_file.read_bytes():
            raise InputError(f"{rig_file} describes another rig", "Choose another --dir.")
        backup = back_up(rig_file) if rig_file.exists() else None  # it may have been calibrated
        rig_file.unlink(missing_ok=True)  # its presence says that the rig is ready
        bench = Bench(
            tank_setup(protocol),
            scenario,
            seed,
            Timeline(real_time=True),
            stage=stage,
            pty=pty,
            events_file=folder / EVENTS,
        )
        with closing(bench), ExitStack() as hand:
            rig = emulated_rig(protocol, scenario, stage, bench.stage.port, bench.daq.address)
            table = rig.model_dump(mode="json", exclude_none=True, exclude={"recovery"})
            table["stage"].pop("options")
            if not scenario.stage.z_motor:
                table["stage"]["emulated_hand_dir"] = str(folder.absolute())
                hand.enter_context(serve_depth_requests(folder, bench.stage.set_depth_by_hand))
            text = (HEADING + tomlkit.dumps(table)).encode()
            if backup and ADDRESS.sub(b"", backup.read_bytes()) == ADDRESS.sub(b"", text):
                backup.unlink()
            elif backup:
                on_backup([backup])
            write_atomically(rig_file, text, durable=False)
            yield rig_file
