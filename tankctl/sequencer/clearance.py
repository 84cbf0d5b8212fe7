"""The dipole does not rise where its own signal shows that it could strike the electrode."""

from collections import Counter
from math import inf

from tankctl.analysis.findings.clipping import STRAY_SAMPLES
from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.hum import mimics_signal
from tankctl.analysis.fit.locate import WORST_SURFACE_SE_MM, depth_doubt_mm, locate_dipole
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.trace import Trace
from tankctl.config.feasibility import reaches_depth
from tankctl.config.plan import Plan
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import NOT_RESUMABLE, NeedsPerson
from tankctl.records.recording import Recording

MOST_TRAVERSES = 4  # more would hardly sharpen the fit, and the rig waits for it
SOUNDING_MM = 8.0  # that much deeper, a dipole that was at the surface is in the usual range


class Clearance:
    """This guards each rise.

    A dipole at the surface clips, and a clipped scan cannot place it. So after one, the dipole is
    placed from a sounding: one scan further down, which is not stored.
    """

    def __init__(self, protocol: Protocol, rig: Rig) -> None:
        self._protocol, self._rig = protocol, rig
        self._soundings: dict[float, list[Trace]] = {}

    def sounding_due_mm(
        self, depth_mm: float, tally: Tally, clipped: Counter[float], plan: Plan
    ) -> float | None:
        """Return the depth to sound before going to `depth_mm`, if a rail has left it in doubt."""
        clipped_mm = min(+clipped, default=-inf)
        sounding_mm, seen_mm = clipped_mm + SOUNDING_MM, min(self._scans(tally), default=inf)
        is_in_doubt = depth_mm <= clipped_mm and sounding_mm < seen_mm
        is_possible = self._rig.stage.z_motor and reaches_depth(plan, sounding_mm)
        is_due = is_in_doubt and is_possible and sounding_mm not in self._soundings
        return sounding_mm if is_due else None

    def note_sounding(self, recording: Recording) -> None:
        self._soundings[recording.depth_mm] = [demodulate(recording, self._protocol)]

    def require(self, depth_mm: float, tally: Tally) -> None:
        """Raise NeedsPerson if the shallowest clear scan shows that `depth_mm` is out of reach."""
        protocol, stage, tank = self._protocol, self._rig.stage, self._rig.tank
        scans = self._scans(tally)
        scanned_mm = min(scans, default=0)
        if not stage.z_motor or depth_mm >= scanned_mm:
            return
        traces = scans[scanned_mm][-MOST_TRAVERSES:]
        fit = locate_dipole(traces, protocol, tank)
        if fit is None or fit.depth_se_mm > WORST_SURFACE_SE_MM:
            return
        rise_mm = scanned_mm - depth_mm
        # A protocol may go right to the least depth, so an error that passes the verdict is let by.
        least_mm = min(stage.min_depth_mm, depth_mm - protocol.accept.max_depth_error_mm)
        if fit.depth_mm + depth_doubt_mm(fit) - rise_mm >= least_mm:
            return
        # Hum and swapped rings can each make a deep dipole fit as a shallow one.
        profiles = [to_profile(trace, protocol) for trace in traces]
        is_hum = mimics_signal(observe([average_profiles(profiles)], protocol), protocol)
        if is_hum or wiring_findings(profiles, protocol, tank):
            return
        raise NeedsPerson(
            f"The dipole was not raised to {depth_mm:g} mm, where it could strike the electrode: "
            f"at {scanned_mm:g} mm its signal shows it only {fit.depth_mm:.1f} ± "
            f"{fit.depth_se_mm:.1f} mm deep, and min_depth_mm is {stage.min_depth_mm:g}",
            f"{NOT_RESUMABLE} Check the water level and the protocol's elements_mm, run `tankctl "
            "calibrate`, and start a new run.",
        )

    def _scans(self, tally: Tally) -> dict[float, list[Trace]]:
        """Return the traverses that can place the dipole, for each depth that has any."""
        stored = {mm: [take.trace for take in d.averaged] for mm, d in tally.depths.items()}
        scans: dict[float, list[Trace]] = {}
        for mm, traces in (*stored.items(), *self._soundings.items()):
            if whole := [trace for trace in traces if max(trace.clipped) < STRAY_SAMPLES]:
                scans.setdefault(mm, whole)
        return scans
