"""The dipole does not rise where its own signal shows that it could strike the electrode."""

from collections import Counter
from math import inf

from tankctl.analysis.findings.clipping import STRAY_SAMPLES
from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.hum import mimics_signal
from tankctl.analysis.fit.locate import WORST_SURFACE_SE_MM, depth_doubt_mm, locate_dipole
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.fit.result import DepthFit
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
SOUNDING_MM = 8.0  # that much deeper, a dipole that would be at the surface is clear, and in range
SUSPECT_SES = 2


class Clearance:
    """This guards each rise, by the shallowest scan so far that did not clip.

    Where that leaves a doubt it asks for a sounding: one scan from nearer, which is not stored.
    """

    def __init__(self, protocol: Protocol, rig: Rig) -> None:
        self._protocol, self._rig = protocol, rig
        self._soundings: dict[float, list[Trace]] = {}

    def check(
        self, depth_mm: float, tally: Tally, clipped: Counter[float], plan: Plan
    ) -> float | None:
        """Raise NeedsPerson if `depth_mm` is out of reach. Return any depth to sound first."""
        scans = self._scans(tally)
        scanned_mm = min(scans, default=inf)
        if not self._rig.stage.z_motor or depth_mm >= scanned_mm:
            return None
        traces = scans.get(scanned_mm, [])[-MOST_TRAVERSES:]
        # A dipole at the surface clips, so a rail casts doubt on its depth and all above it.
        doubted_mm = [mm for mm in +clipped if mm >= depth_mm]
        if traces and (fit := locate_dipole(traces, self._protocol, self._rig.tank)):
            self._require_room(depth_mm, fit, traces)
            least_mm = fit.depth_mm - SUSPECT_SES * fit.depth_se_mm - (scanned_mm - depth_mm)
            if least_mm < self._protocol.dipole.separation_mm / 2:
                doubted_mm.append(depth_mm)
        untried_mm = {mm + SOUNDING_MM for mm in doubted_mm} - self._soundings.keys()
        of_use_mm = (mm for mm in untried_mm if mm < scanned_mm and reaches_depth(plan, mm))
        return max(of_use_mm, default=None)

    def note_sounding(self, recording: Recording) -> None:
        self._soundings[recording.depth_mm] = [demodulate(recording, self._protocol)]

    def _require_room(self, depth_mm: float, fit: DepthFit, traces: list[Trace]) -> None:
        protocol, least_mm = self._protocol, self._rig.stage.min_depth_mm
        scanned_mm = traces[0].depth_mm
        shortfall_mm = scanned_mm - fit.depth_mm
        doubt_mm = depth_doubt_mm(fit) if fit.depth_se_mm <= WORST_SURFACE_SE_MM else inf
        if scanned_mm in self._soundings:  # it was taken on suspicion, so less proof will do
            doubt_mm = SUSPECT_SES * fit.depth_se_mm
        # A protocol may go right to the least depth, so an error that passes the verdict is let by.
        is_real = shortfall_mm - doubt_mm > protocol.accept.max_depth_error_mm
        if not is_real or depth_mm - shortfall_mm >= least_mm:
            return
        # Hum and swapped rings can each make a deep dipole fit as a shallow one.
        profiles = [to_profile(trace, protocol) for trace in traces]
        is_hum = mimics_signal(observe([average_profiles(profiles)], protocol), protocol)
        if is_hum or wiring_findings(profiles, protocol, self._rig.tank):
            return
        raise NeedsPerson(
            f"The dipole was not raised to {depth_mm:g} mm, where it could strike the electrode: "
            f"at {scanned_mm:g} mm its signal shows it only {fit.depth_mm:.1f} ± "
            f"{fit.depth_se_mm:.1f} mm deep, and min_depth_mm is {least_mm:g}",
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
