"""A pytest fixture that serves the emulated rig. Installing tankctl registers it."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pytest

__all__ = ["EmulatedRig", "emulated_rig"]


@dataclass(frozen=True)
class EmulatedRig:
    rig_file: Path

    @property
    def events(self) -> list[dict[str, Any]]:
        """Return what a person at the bench would have seen so far."""
        text = self.rig_file.with_name("events.jsonl").read_text(encoding="utf-8")
        return [json.loads(line) for line in text.split("\n")[:-1]]

    @property
    def drive_state(self) -> str:
        """Return the drive's state, which is "ac", "dc" or "off"."""
        return str([event for event in self.events if event["event"] == "drive"][-1]["state"])

    def set_depth(self, depth_mm: float) -> None:
        """Set the dipole's depth by hand, on a bench with no Z motor."""
        from tankctl.bench.emulated_hand import request_depth

        request_depth(self.rig_file.parent, depth_mm)


@pytest.fixture
def emulated_rig(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., EmulatedRig]]:
    """Call it to start a rig in real time; each is stopped when the test ends.

    `scenario` is a scenario file or the same tables as a dict. `protocol` says which electrode,
    dipole and saline are in the tank.
    """
    import tomlkit

    from tankctl.bench.serving import serve

    def start(
        scenario: str | Path | Mapping[str, Any] | None = None,
        *,
        protocol: str | Path = "besio-2006",
        stage: Literal["grbl", "zaber"] = "grbl",
        seed: int = 0,
    ) -> EmulatedRig:
        folder = tmp_path_factory.mktemp("emulated-rig")
        if isinstance(scenario, Mapping):
            text, scenario = tomlkit.dumps(scenario), folder / "scenario.toml"
            scenario.write_text(text, encoding="utf-8")
        rig = serve(folder, scenario, protocol=protocol, stage=stage, seed=seed)
        return EmulatedRig(running.enter_context(rig))

    with ExitStack() as running:
        yield start
