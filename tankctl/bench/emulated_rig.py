"""These functions read scenario files and describe the emulated bench, without starting it."""

from pathlib import Path

from hardware_sim.daq import options as daq_options
from hardware_sim.scenario import Scenario
from hardware_sim.stage import options as stage_options
from hardware_sim.tank.setup import TankSetup
from tankctl.config.limits import is_whole_number
from tankctl.config.loading import SHIPPED
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.toml_file import read_toml
from tankctl.errors import InputError
from tankctl.physics.front_end import FrontEnd

# Nearer the surface, the peak and an element's offset together can pass 0.2 V.
SHALLOWEST_ON_USUAL_RANGE_MM = 4.0
WIDER_RANGE_V = 1.0


def load_scenario(path: str | Path | None, protocol: Protocol, stage: str = "grbl") -> Scenario:
    scenario = Scenario() if path is None else read_toml(_scenario_file(Path(path)), Scenario)
    front_end = FrontEnd(scenario.daq.front_end, len(protocol.electrode.elements_mm))
    if misfit := front_end.misfit(protocol.electrode.elements_mm):
        raise InputError(f"{path}: {misfit}", "Correct elements_mm or [daq] front_end.")
    gains = scenario.daq.amplifier_gain
    misfit = scenario.truth.misfit(
        front_end.elements, protocol.dipole.radius_mm, front_end.channels
    )
    if isinstance(gains, tuple) and len(gains) != front_end.channels:
        misfit = f"daq.amplifier_gain has {len(gains)} values for {front_end.channels} channels"
    if misfit:
        raise InputError(f"{path}: {misfit}", "Give one value for each, counting from 0.")
    if stage == "zaber":  # it has no sync output
        daq = scenario.daq.model_copy(update={"sync_line": False})
        scenario = scenario.model_copy(update={"daq": daq})
    return scenario


def _scenario_file(path: Path) -> Path:
    """Return the path itself, or else the shipped scenario of that name."""
    shipped = {each.stem: each for each in (SHIPPED / "scenarios").glob("*.toml")}
    return shipped[str(path)] if str(path) in shipped and not path.is_file() else path


def emulated_rig(
    protocol: Protocol,
    scenario: Scenario,
    stage: str = "grbl",
    port: str = "socket://127.0.0.1:0",
    server: str = "127.0.0.1:0",
) -> Rig:
    """Describe the emulated bench, whose addresses are known only once it has started."""
    elements = len(protocol.electrode.elements_mm)
    centre = {"x_centre_measured": scenario.truth.x_offset_mm == 0}
    return Rig.model_validate(
        {
            "name": "the emulated rig",
            "emulated": True,
            "stage": stage_options.rig_table(stage, port, scenario.stage) | centre,
            "daq": daq_options.rig_table(server, _with_room(scenario.daq, protocol), elements),
        }
    )


def _with_room(daq: daq_options.DaqOptions, protocol: Protocol) -> daq_options.DaqOptions:
    """Choose a wider input range for a large signal, unless the scenario has chosen."""
    is_chosen = {"range_v", "amplifier_gain"} & daq.model_fields_set
    is_shallow = min(protocol.scan.depths_mm) < SHALLOWEST_ON_USUAL_RANGE_MM
    if is_chosen or not (is_shallow or daq.front_end == "tripolar"):
        return daq
    return daq.model_copy(update={"range_v": WIDER_RANGE_V})


def tank_setup(protocol: Protocol) -> TankSetup:
    return TankSetup(
        elements_mm=protocol.electrode.elements_mm,
        separation_mm=protocol.dipole.separation_mm,
        radius_mm=protocol.dipole.radius_mm,
        concentration_g_l=protocol.saline.concentration_g_l,
        temperature_c=protocol.saline.temperature_c,
        board_radius_mm=protocol.dipole.board_radius_mm,
        electrode_board_radius_mm=protocol.electrode.board_radius_mm,
        conductivity_s_m=protocol.saline.conductivity_s_m,
    )


def require_seed(seed: int) -> None:
    if not is_whole_number(seed) or not 0 <= seed < 2**63:
        raise InputError(f"The seed {seed!r} is out of range", "Give a whole number from 0 up.")
