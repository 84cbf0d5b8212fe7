"""Each of the doctor's judgements is one line, with its remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.fit.locate import locate_dipole
from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.profiles.direction_lag import flag_lag_mm
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.clipping import rail_samples
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.hum import measure_hum
from tankctl.analysis.signal.trace import Trace
from tankctl.bench.positioning import CLIPPING_REMEDY, WORST_CENTRE_SE_MM
from tankctl.config.feasibility import expected_current_ma, overload_remedy
from tankctl.config.protocol import Protocol
from tankctl.config.rig import DaqSettings, Rig
from tankctl.devices.daq import Acquisition, DaqInfo
from tankctl.physics.arrays import Floats
from tankctl.records.identity import is_emulated
from tankctl.records.recording import Recording

# Some eight times a good 16-bit DAQ's on its narrowest range, at 10 kS/s.
HIGH_NOISE_UV_PER_ROOT_HZ = 1.0
LEAST_SNR = 2.0  # of an element's variation along the scan, over the noise of one node
LOOSE_BACKLASH_MM = 1.0
CROWDED_RANGE = 0.8


@dataclass(frozen=True)
class Check:
    name: str
    result: Literal["ok", "warn", "fail", "skip"]
    text: str


def judged(name: str, seen: str, remedy: str | None, *, fails: bool = False) -> Check:
    """Make a check that passes unless there is a remedy to give."""
    if remedy is None:
        return Check(name, "ok", seen)
    return Check(name, "fail" if fails else "warn", f"{seen}. {remedy}")


def identity_checks(daq: DaqInfo, rig: Rig) -> Iterator[Check]:
    products = [daq.identity[key] for key in ("product", "output_product") if key in daq.identity]
    timing = {
        "clock": "share the inputs' clock",
        "trigger": "start with the inputs",
        "none": "are followed on an input" if rig.daq.drive else "cannot keep time with the inputs",
    }[daq.route]
    yield judged(
        "DAQ",
        f"{' and '.join(products)}; its timed outputs {timing}",
        f"Wire {rig.daq.outputs[0]} to a spare input and name it as daq.drive, or swapped dipole "
        "leads will go unnoticed."
        if daq.route == "none" and rig.daq.drive is None
        else None,
    )
    if is_emulated(daq.identity) and not rig.emulated:
        seen = "this DAQ is not a physical one, so its samples are not measurements"
        yield judged("emulated", seen, "Its runs will be marked as emulated.")


def drive_current(protocol: Protocol, daq: DaqSettings, measured_a: float | None = None) -> Check:
    current_ma = expected_current_ma(protocol, daq) if measured_a is None else 1000 * measured_a
    source = "expected" if measured_a is None else "measured on the shunt"
    return judged(
        "drive current",
        f"{current_ma:.2g} mA {source}; the outputs are rated {daq.output_limit_ma:g} mA",
        overload_remedy(protocol, daq) if current_ma > daq.output_limit_ma else None,
        fails=True,
    )


def quiet_checks(volts: Floats, acquisition: Acquisition, protocol: Protocol) -> Iterator[Check]:
    """Judge the offsets, noise and hum in `volts`, the inputs with the drive off."""
    channels = [channel for channel in acquisition.channels if channel.is_signal]
    rows, rate_hz = volts[: len(channels)], acquisition.rate_hz
    gains = np.array([channel.gain for channel in channels])
    used = np.abs(rows).max(axis=1) / [channel.range_v or np.inf for channel in channels]
    clipped = any(map(rail_samples, rows, (channel.range_v for channel in channels)))
    yield judged(
        "offsets",
        f"{channels[used.argmax()].role} takes {used.max():.0%} of its range with the drive off",
        "Clean the elements and let them soak, or raise range_v."
        if clipped or used.max() > CROWDED_RANGE
        else None,
        fails=clipped,
    )

    # Only what lies near the drive's frequency gets through the demodulation.
    taper, drive_hz = np.hanning(rows.shape[1]), protocol.drive.frequency_hz
    spectrum = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)
    near = np.abs(np.fft.rfftfreq(rows.shape[1], 1 / rate_hz) - drive_hz) < max(drive_hz / 4, 2)
    power = np.median(np.abs(spectrum[:, near]) ** 2, axis=1) / np.log(2)
    density_uv = 1e6 * np.sqrt(2 * power / (rate_hz * taper @ taper)) / gains
    yield judged(
        "noise",
        f"{density_uv.max():.2g} uV/sqrt(Hz) on {channels[density_uv.argmax()].role} near "
        f"{drive_hz:g} Hz with the drive off",
        "Use the narrowest range_v that fits, shield the leads, or add a preamplifier."
        if density_uv.max() > HIGH_NOISE_UV_PER_ROOT_HZ
        else None,
    )
    if hum := measure_hum(rows.astype(np.float32), gains, rate_hz, drive_hz):
        at = f" at {hum.mains_hz:.0f} Hz" if hum.mains_hz else ""
        yield judged(
            "hum",
            f"{1000 * hum.amplitude_v:.2g} mV{at} with the drive off",
            "Earth the tank and the DAQ at one point, and move mains cables away."
            if 1000 * hum.amplitude_v > protocol.accept.max_hum_mv
            else None,
        )


def scan_checks(recordings: Sequence[Recording], protocol: Protocol, rig: Rig) -> Iterator[Check]:
    traces = [demodulate(recording, protocol) for recording in recordings]
    if traces[0].current_a is not None:
        yield drive_current(protocol, rig.daq, traces[0].current_a)
    if rig.daq.sync is not None:
        failed = any(trace.sync_failed for trace in traces)
        remedy = f"Check the wire from the stage's sync output to {rig.daq.sync}."
        yield judged("sync line", "no pulse" if failed else "seen", remedy if failed else None)
    if rig.daq.index is not None:
        yield _index_flag(traces, rig.daq.index)

    findings = wiring_findings(
        [to_profile(trace, protocol) for trace in traces], protocol, rig.tank
    )
    yield from (Check("elements", "fail", f"{each.code}: {each.message}") for each in findings)
    if findings:
        return
    names = [channel.role for channel in recordings[0].channels if channel.is_signal]
    weakest = float((traces[0].volts.std(axis=1) / traces[0].noise.level_v).min())
    fit = locate_dipole(traces, protocol, rig.tank) if weakest > LEAST_SNR else None
    if any(traces[0].clipped):
        yield judged("elements", "the signal clips", CLIPPING_REMEDY, fails=True)
    elif fit is None:
        remedy = "Check the dipole's leads, lower the noise, or use a shallower --protocol."
        yield judged("elements", "too little signal to tell their order", remedy, fails=True)
    else:
        seen = "are alive and in order" if len(names) > 1 else "is alive"
        yield judged("elements", f"{', '.join(names)} {seen}", None)
        yield _centre(fit, protocol, rig)


def _centre(fit: DepthFit, protocol: Protocol, rig: Rig) -> Check:
    if fit.x_se_mm > WORST_CENTRE_SE_MM:
        seen = f"the dipole is near x = {fit.x_mm:z.0f} ± {fit.x_se_mm:.1f} mm"
        return judged("centre", seen, "It is too deep or too faint to place. Check its depth.")
    remedy = f"Set x_centre_mm = {rig.stage.x_centre_mm + fit.x_mm:.2f} in the rig file."
    is_off = abs(fit.x_mm) > protocol.accept.max_offset_mm / 3
    return judged("centre", f"the dipole is at x = {fit.x_mm:z.2f} mm", remedy if is_off else None)


def _index_flag(traces: Sequence[Trace], channel: str) -> Check:
    lag_mm = flag_lag_mm(traces)
    if lag_mm is None:
        remedy = (
            f"Check the switch's power and its wire to {channel}, and move the flag so that all of "
            "it passes the switch within the scan."
        )
        return judged("index flag", "not seen in both directions", remedy)
    place_mm = float(np.mean([trace.index_mm or 0.0 for trace in traces]))
    seen = f"at x = {place_mm:z.2f} mm, with {2 * lag_mm:z.2f} mm of backlash"
    remedy = "Tighten the nut or the belt, and check that the carriage runs freely."
    return judged("index flag", seen, remedy if abs(2 * lag_mm) > LOOSE_BACKLASH_MM else None)
