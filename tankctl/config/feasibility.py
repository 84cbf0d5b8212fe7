"""Whether a protocol can run on a rig, judged before anything moves."""

import math
from collections.abc import Iterator, Sequence

from tankctl.config.limits import MAX_SAMPLES_PER_TRAVERSE
from tankctl.config.plan import Plan
from tankctl.config.protocol import FEWEST_REPEATS_FOR_TARGET, Protocol
from tankctl.config.rig import DaqSettings, Rig
from tankctl.config.stage_limits import StageLimits, declared_limits
from tankctl.errors import InputError
from tankctl.physics.board_size import dipole_ohm
from tankctl.physics.front_end import pass_band_gain

LEAST_SAMPLES_PER_CYCLE = 8
LEAST_CYCLES_PER_SCAN = 20
AMPLE_POINTS = 20
BAND_MARGIN = 1.5  # nearer to a corner than this factor, an amplifier loses a sixth of the signal
# A peak is about as wide as it is deep. With fewer cycles across it, detection lowers it by 5 %.
CYCLES_PER_DEPTH = 6
USUAL_BOARD_DISC_RADII = 4  # where the protocol does not give the radius of the dipole's board
# Nearer than this, mains and drive beat too slowly to average out within a traverse.
MAINS_CLEARANCE_HZ = 2.0
FUNDAMENTAL_CLEARANCE_HZ = 10.0  # it is far the strongest line, so even its flank does harm


def make_plan(protocol: Protocol, rig: Rig, limits: StageLimits | None = None) -> Plan:
    """Plan a protocol on a rig. Without the controller's `limits`, the rig file's are used."""
    plan = Plan(protocol, rig, limits or declared_limits(rig.stage))
    for problems in (_stage_problems, _depth_problems, _tank_problems, _daq_problems):
        for problem, remedy in problems(plan):
            raise InputError(f"{protocol.name} cannot run on {rig.name}: {problem}", remedy)
    return plan


def reaches_depth(plan: Plan, depth_mm: float) -> bool:
    return not any(_depth_problems(plan, [depth_mm]))


def plan_warnings(plan: Plan) -> list[str]:
    warnings = []
    if harmonic := mains_warning(plan.protocol.drive.frequency_hz, plan.rig.daq.mains_hz):
        warnings.append(harmonic)
    scan = plan.protocol.scan
    if scan.points < AMPLE_POINTS:
        warnings.append(
            f"The scan has only {scan.points} points, and the verdict fails unless 10 of them "
            "stand clear of the noise. Use a smaller step_mm or a longer scan."
        )
    if scan.target_se_percent and scan.repeats <= FEWEST_REPEATS_FOR_TARGET:
        warnings.append(
            f"target_se_percent can save nothing, since it ends no depth before "
            f"{FEWEST_REPEATS_FOR_TARGET} repeats and repeats = {scan.repeats} is the most. Raise "
            "repeats in the protocol, or take the target out."
        )
    shallowest_mm, cycle_mm = min(scan.depths_mm), plan.protocol.cycle_mm
    if shallowest_mm < CYCLES_PER_DEPTH * cycle_mm:
        fastest_mm_s = fastest_resolving_mm_s(plan.protocol)
        warnings.append(
            f"The electrode moves {cycle_mm:.2g} mm in each cycle of the drive, which is too few "
            f"cycles to resolve the peak at {shallowest_mm:g} mm: it will be blurred. Lower "
            f"speed_mm_s to {fastest_mm_s:.3g} or less, or raise frequency_hz."
        )
    current_ma = expected_current_ma(plan.protocol, plan.rig.daq)
    if current_ma > plan.rig.daq.output_limit_ma:
        warnings.append(
            f"The dipole will draw about {current_ma:.2g} mA, and the outputs are rated "
            f"{plan.rig.daq.output_limit_ma:g} mA. {overload_remedy(plan.protocol, plan.rig.daq)}"
        )
    band_hz, drive_hz = plan.rig.daq.amplifier_band_hz, plan.protocol.drive.frequency_hz
    if band_hz and not BAND_MARGIN * band_hz[0] < drive_hz < band_hz[1] / BAND_MARGIN:
        warnings.append(
            f"The amplifier passes {pass_band_gain(band_hz, drive_hz):.0%} of the {drive_hz:g} Hz "
            "drive. That is allowed for, but so near a corner the channels' gains differ more. "
            f"Keep frequency_hz well inside {band_hz[0]:g} to {band_hz[1]:g} Hz if you can."
        )
    daq = plan.rig.daq
    if daq.front_end == "tripolar" and len(daq.elements) > 1:
        warnings.append(
            f'front_end = "tripolar" reads only {daq.elements[0]}, and the rig lists '
            f"{len(daq.elements)} inputs under elements. If the preamplifier has an output for "
            'each ring, the figures will be wrong: give "differences". Otherwise list one input.'
        )
    if scan.start_mm * scan.stop_mm > 0:
        warnings.append(
            "The scan does not pass over the dipole, and without the peak there is no −20 dB "
            "radius. Let it include x = 0."
        )
    return warnings


def fastest_resolving_mm_s(protocol: Protocol) -> float:
    """Return the highest speed at which the drive's cycles resolve the shallowest peak."""
    return protocol.drive.frequency_hz * min(protocol.scan.depths_mm) / CYCLES_PER_DEPTH


def expected_current_ma(protocol: Protocol, daq: DaqSettings) -> float:
    """Estimate the current through the series resistors and the saline round the board."""
    dipole = protocol.dipole
    board_mm = dipole.board_radius_mm or USUAL_BOARD_DISC_RADII * dipole.radius_mm
    discs_ohm = dipole_ohm(
        dipole.radius_mm, board_mm, dipole.separation_mm, protocol.saline.sigma_s_m
    )
    return 1000 * protocol.drive.amplitude_vpp / (daq.series_ohm + discs_ohm)


def overload_remedy(protocol: Protocol, daq: DaqSettings) -> str:
    # At each edge, the discs' charge adds to the drive and can double the current.
    least_ohm = 2000 * protocol.drive.amplitude_vpp / daq.output_limit_ma
    return (
        f"Put at least {least_ohm:.0f} ohm in series and give it as series_ohm, lower "
        "amplitude_vpp, or add a buffer and raise output_limit_ma."
    )


def mains_harmonic(drive_hz: float, mains_hz: float) -> int | None:
    """Return the number of the mains harmonic that the drive is too near, if any."""
    harmonic = max(round(drive_hz / mains_hz), 1)
    clearance_hz = FUNDAMENTAL_CLEARANCE_HZ if harmonic == 1 else MAINS_CLEARANCE_HZ
    return harmonic if abs(drive_hz - harmonic * mains_hz) < clearance_hz else None


def mains_warning(drive_hz: float, mains_hz: int | None) -> str | None:
    nearest_first = sorted((50, 60), key=lambda hz: abs(math.remainder(drive_hz, hz)))
    for candidate_hz in nearest_first if mains_hz is None else (mains_hz,):
        if harmonic := mains_harmonic(drive_hz, candidate_hz):
            unless = "" if mains_hz else ", or state your mains as mains_hz in the rig file"
            return (
                f"The {drive_hz:g} Hz drive is too near harmonic {harmonic} of {candidate_hz} Hz "
                f"mains, whose hum can pass for signal. Move frequency_hz, say to "
                f"{harmonic * candidate_hz + 25}{unless}."
            )
    return None


def _stage_problems(plan: Plan) -> Iterator[tuple[str, str]]:
    x, speed_mm_s = plan.limits.x, plan.protocol.scan.speed_mm_s
    if speed_mm_s > x.max_speed_mm_s * (1 + 1e-9):
        yield (
            f"speed_mm_s = {speed_mm_s:g} is past the stage's {x.max_speed_mm_s:.4g} mm/s, "
            "to which its controller would silently clamp it",
            f"Lower speed_mm_s, or raise {plan.limits.speed_setting} if the stage can take it.",
        )
    if not all(map(x.reaches, plan.ends_mm)):
        remedy = "Bring start_mm and stop_mm in, lower speed_mm_s, or check the rig's x_centre_mm."
        if (cycle_mm := plan.protocol.cycle_mm) > min(plan.protocol.scan.depths_mm):
            remedy = (
                f"The run-up takes over two cycles of the drive, and at frequency_hz = "
                f"{plan.protocol.drive.frequency_hz:g} the stage moves {cycle_mm:.3g} mm in each. "
                "Raise frequency_hz, which is in Hz, or lower speed_mm_s."
            )
        yield (
            f"with its run-up of {plan.run_up_mm:.2f} mm the scan needs machine X from "
            f"{min(plan.ends_mm):.2f} to {max(plan.ends_mm):.2f} mm, and the stage's travel is "
            f"{x.travel_mm[0]:g} to {x.travel_mm[1]:g} mm",
            remedy,
        )


def _depth_problems(plan: Plan, depths_mm: Sequence[float] = ()) -> Iterator[tuple[str, str]]:
    stage, z, water_mm = plan.rig.stage, plan.limits.z, plan.rig.tank.water_depth_mm
    for depth_mm in depths_mm or plan.protocol.scan.depths_mm:
        if depth_mm < stage.min_depth_mm:
            yield (
                f"{depth_mm:g} mm is above the rig's least depth of {stage.min_depth_mm:g} mm, "
                "where the dipole could strike the electrode",
                "Take it out of depths_mm.",
            )
        if depth_mm + plan.protocol.dipole.separation_mm / 2 >= water_mm:
            yield (
                f"a depth of {depth_mm:g} mm does not fit the tank's {water_mm:g} mm of water",
                "Take it out of depths_mm, or correct the rig's water_depth_mm.",
            )
        if z is not None and not z.reaches(stage.machine_z_mm(depth_mm)):
            yield (
                f"a depth of {depth_mm:g} mm is machine Z {stage.machine_z_mm(depth_mm):g}, "
                f"outside the stage's travel of {z.travel_mm[0]:g} to {z.travel_mm[1]:g} mm",
                "Take it out of depths_mm, or check the rig's z_surface_mm and z_down.",
            )


def _tank_problems(plan: Plan) -> Iterator[tuple[str, str]]:
    tank, radius_mm = plan.rig.tank, plan.protocol.electrode.elements_mm[-1][1]
    reach_mm = radius_mm + max(abs(end - plan.rig.stage.x_centre_mm) for end in plan.ends_mm)
    if reach_mm >= tank.length_mm / 2 or radius_mm >= tank.width_mm / 2:
        yield (
            f"the electrode's rim would reach {reach_mm:.1f} mm along and {radius_mm:g} mm across, "
            f"and hit the wall of the {tank.length_mm:g} x {tank.width_mm:g} mm tank",
            "Bring start_mm and stop_mm in, or correct the rig's [tank].",
        )


def _daq_problems(plan: Plan) -> Iterator[tuple[str, str]]:
    protocol, daq = plan.protocol, plan.rig.daq
    front_end, drive_hz = plan.front_end, protocol.drive.frequency_hz
    if misfit := front_end.misfit(protocol.electrode.elements_mm):
        yield misfit, "Correct the protocol's elements_mm, or the rig's front_end."
    if front_end.channels > len(daq.elements):
        what = "elements" if front_end.is_direct else "channels after its front end"
        yield (
            f"the electrode has {front_end.channels} {what} and the rig lists {len(daq.elements)}",
            "List one input for each under elements in the rig's [daq]. If a preamplifier gives "
            "fewer channels, name it there as front_end.",
        )
    if daq.rate_hz < LEAST_SAMPLES_PER_CYCLE * drive_hz:
        yield (
            f"{daq.rate_hz:g} samples a second are too few for frequency_hz = {drive_hz:g}",
            f"Lower it, or raise the rig's rate_hz to {LEAST_SAMPLES_PER_CYCLE * drive_hz:g}.",
        )
    if protocol.scan.length_mm < LEAST_CYCLES_PER_SCAN * protocol.cycle_mm:
        yield (
            f"the scan is over in fewer than {LEAST_CYCLES_PER_SCAN} cycles of the drive",
            "Lower speed_mm_s, raise frequency_hz or lengthen the scan.",
        )
    if plan.samples_per_traverse > MAX_SAMPLES_PER_TRAVERSE:
        yield (
            f"a traverse would have {plan.samples_per_traverse:,} samples, past the limit of "
            f"{MAX_SAMPLES_PER_TRAVERSE:,}",
            "Raise speed_mm_s, shorten the scan or lower the rig's rate_hz.",
        )
