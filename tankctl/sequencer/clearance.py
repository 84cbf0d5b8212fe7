"""The dipole does not rise where its own signal shows that it could strike the electrode."""

from math import inf

from tankctl.analysis.fit.locate import WORST_SURFACE_SE_MM, depth_doubt_mm
from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.signal.trace import Trace
from tankctl.config.feasibility import reaches_depth
from tankctl.config.plan import Plan
from tankctl.config.rig import Rig
from tankctl.errors import NOT_RESUMABLE, Fault, NeedsPerson
from tankctl.sequencer.look import Look, is_whole, look_at, shallowest, whole_traces
from tankctl.store.ledger import Ledger

SOUNDING_MM = 8.0  # that much deeper, a dipole that would be at the surface is clear, and in range
SUSPECT_SES = 2
# A fault can spoil one sounding unseen, so a depth gets two that can be fitted.
ENOUGH_SOUNDINGS, MOST_SOUNDINGS = 2, 4
MOST_CLIPPED_SOUNDINGS = 3  # after that many, it is not the dipole that fills the range


class Clearance:
    """This guards each rise, by the shallowest scan so far that did not clip.

    Where that leaves a doubt it asks for soundings: scans from a safe depth that are not stored.
    """

    def __init__(self, ledger: Ledger, rig: Rig) -> None:
        self._ledger, self._history, self._rig = ledger, ledger.history, rig
        self._protocol = ledger.manifest.protocol
        self._soundings: list[Look] = []
        self._looks: dict[tuple[int, ...], Look] = {}  # the rig waits for each fit
        # Water evaporates, so scans from before a resume or a rail can bar a rise but not vouch.
        self._stale = set(self._history.accepted)
        self._is_clipping = False
        self._began_clipping_mm: float | None = None

    def check(self, depth_mm: float, tally: Tally, plan: Plan) -> float | None:
        """Raise NeedsPerson if `depth_mm` is out of reach. Return any depth to sound first.

        Raises Fault if the soundings that the rise depends on were all spoiled.
        """
        self._forget_what_a_rail_belies(tally)
        stored = [
            trace for depth in tally.depths.values() for trace in whole_traces(depth.averaged)
        ]
        fresh = [trace for trace in stored if trace.slot not in self._stale]
        vouched_mm = min((trace.depth_mm for trace in fresh), default=inf)
        if depth_mm >= vouched_mm:
            return None
        looks = [look for look in self._soundings if look.depth_mm > depth_mm]
        if traces := shallowest(fresh or stored):
            looks += [self._look(traces)] if traces[0].depth_mm > depth_mm else []
        for look in looks:
            self._require_room(depth_mm, look)
        if not self._rig.stage.z_motor:
            return None
        shortfall_mm = 0.0 if fresh else self._known_shortfall_mm(tally)
        suspect = [s for s in looks if not s.is_sounding and self._may_surface(depth_mm, s)]
        doubted_mm, must_be_sounded = self._doubts(depth_mm, shortfall_mm, suspect)
        if any(self._may_surface(depth_mm, look, ses=0) for look in suspect):
            vouched_mm = inf  # a scan that most likely shows no room cannot stand in for soundings
        due_mm = (self._sounding_due_mm(mm, vouched_mm) for mm in sorted(doubted_mm, reverse=True))
        at_mm = next((mm for mm in due_mm if mm and reaches_depth(plan, mm)), None)
        if must_be_sounded and not at_mm:
            self._require_a_fitted_sounding(depth_mm)
        return at_mm

    def note_traverse(self, trace: Trace) -> None:
        if not is_whole(trace) and not self._is_clipping:
            self._began_clipping_mm = trace.depth_mm
        self._is_clipping = not is_whole(trace)

    def note_sounding(self, trace: Trace) -> bool:
        """Fit a sounding and journal it. Return whether it places the dipole."""
        look = look_at([trace], self._protocol, self._rig.tank)._replace(is_sounding=True)
        self._soundings.append(look)
        if look.fit:
            seen = f"it shows the dipole {_depth_text(look.fit)}"
        else:
            seen = "it shows no dipole" if is_whole(trace) else "it clipped"
        message = f"A scan was taken at {look.depth_mm:g} mm, to look for room to rise: {seen}."
        self._ledger.log("sounding", depth_mm=look.depth_mm, message=message)
        return look.fit is not None

    def _doubts(
        self, depth_mm: float, shortfall_mm: float, suspect: list[Look]
    ) -> tuple[list[float], bool]:
        """Return the depths that may be at the surface, and whether a sounding must succeed."""
        is_short = bool(shortfall_mm) and self._is_near_surface(depth_mm - shortfall_mm)
        doubted_mm = [max(depth_mm, round(shortfall_mm))] if is_short else []
        must_be_sounded = is_short and depth_mm - shortfall_mm < self._rig.stage.min_depth_mm
        for look in suspect:
            doubted_mm.append(max(depth_mm, round(look.shortfall_mm)))
            # A sounding that much nearer is no faint one, unless something has failed.
            if look.depth_mm >= doubted_mm[-1] + 2 * SOUNDING_MM:
                # Hum that hides the dipole is no failure, and would hide it from every retry.
                lacks_room = self._may_surface(depth_mm, look, ses=0)
                must_be_sounded |= lacks_room or not self._is_humming()
        # A dipole at the surface clips, so a rail casts doubt on its depth and all above it.
        doubted_mm += [mm for mm in +self._history.clipped if mm >= depth_mm]
        return doubted_mm, must_be_sounded

    def _is_humming(self) -> bool:
        return all(is_whole(s.traces[0]) and s.hums(self._protocol) for s in self._soundings)

    def _forget_what_a_rail_belies(self, tally: Tally) -> None:
        railed_mm, self._began_clipping_mm = self._began_clipping_mm, None
        if railed_mm and self._is_near_surface(railed_mm - self._known_shortfall_mm(tally)):
            self._stale, self._soundings = set(self._history.accepted), []

    def _is_near_surface(self, true_depth_mm: float) -> bool:
        return true_depth_mm < max(SOUNDING_MM, self._rig.stage.min_depth_mm)

    def _require_a_fitted_sounding(self, depth_mm: float) -> None:
        if self._soundings and not any(look.fit for look in self._soundings):
            self._soundings = []  # so that the retry takes them again
            raise Fault(
                f"The dipole was not raised to {depth_mm:g} mm, where it may reach the surface: "
                "every scan that was to check for room clipped, or showed no dipole",
                "Check the water level, the leads to the dipole and the electrode, and that the "
                "signal is not too faint, under hum, or past [daq] range_v.",
            )

    def _known_shortfall_mm(self, tally: Tally) -> float:
        return max(self._history.shortfall_mm, self._last_shortfall_mm(tally))

    def _last_shortfall_mm(self, tally: Tally) -> float:
        """Return how much too shallow the latest traverse was, if that is past its limit."""
        traces = whole_traces(tally.takes)[-1:]
        shortfall_mm = self._look(traces).shortfall_mm if traces else 0.0
        return shortfall_mm if shortfall_mm > self._protocol.accept.max_depth_error_mm else 0.0

    def _look(self, traces: list[Trace]) -> Look:
        key = tuple(map(id, traces))  # a look holds its traces, so their ids stay their own
        if key not in self._looks:
            self._looks[key] = look_at(traces, self._protocol, self._rig.tank)
        return self._looks[key]

    def _may_surface(self, depth_mm: float, look: Look, ses: float = SUSPECT_SES) -> bool:
        if look.fit is None:
            return False
        least_mm = depth_mm - look.shortfall_mm - ses * look.fit.depth_se_mm
        return least_mm < self._protocol.dipole.separation_mm / 2

    def _sounding_due_mm(self, doubted_mm: float, vouched_mm: float) -> float | None:
        """Return the depth of the next sounding under a doubted depth, if any is of use."""
        clipped_mm = [look.depth_mm for look in self._soundings if not is_whole(look.traces[0])]
        at_mm = doubted_mm + SOUNDING_MM
        while at_mm in clipped_mm:
            at_mm += SOUNDING_MM
        fitted = sum(bool(look.fit) for look in self._soundings if look.depth_mm <= at_mm)
        tries = sum(look.depth_mm == at_mm for look in self._soundings)
        is_settled = at_mm >= vouched_mm or fitted >= ENOUGH_SOUNDINGS
        is_hopeless = tries >= MOST_SOUNDINGS or len(clipped_mm) >= MOST_CLIPPED_SOUNDINGS
        return None if is_settled or is_hopeless else at_mm

    def _other_signs(self, depth_mm: float) -> int:
        """Count what else shows the surface there: each rail, and soundings that agree on it."""
        rails = sum(count for mm, count in self._history.clipped.items() if mm <= depth_mm)
        surfacing = sum(self._may_surface(depth_mm, look, ses=0) for look in self._soundings)
        return rails + (surfacing >= ENOUGH_SOUNDINGS)

    def _require_room(self, depth_mm: float, look: Look) -> None:
        protocol, least_mm, fit = self._protocol, self._rig.stage.min_depth_mm, look.fit
        if fit is None or SUSPECT_SES * fit.depth_se_mm > fit.depth_mm:
            return
        highest_mm = min(+self._history.clipped, default=inf)
        doubt_mm = depth_doubt_mm(fit) if fit.depth_se_mm <= WORST_SURFACE_SE_MM else inf
        if look.is_sounding or look.depth_mm <= depth_mm + SOUNDING_MM:
            # No nearer look is safe, so this must do.
            doubt_mm = max(SUSPECT_SES - self._other_signs(depth_mm), 0) * fit.depth_se_mm
        # A protocol may go right to the least depth, so an error that passes the verdict is let by.
        shortfall_mm = look.shortfall_mm
        is_real = shortfall_mm - doubt_mm > protocol.accept.max_depth_error_mm
        if not is_real or depth_mm - shortfall_mm >= least_mm:
            return
        if look.misleads(protocol, self._rig.tank):
            return
        seen = (
            f"at {look.depth_mm:g} mm its signal shows it only {_depth_text(fit)}, "
            f"and min_depth_mm is {least_mm:g}"
        )
        if not self._rig.stage.z_motor:  # each setting by hand has an error of its own
            message = f"At {depth_mm:g} mm the dipole could strike the electrode: {seen}."
            remedy = "Check the water level, and measure the next depth from the surface."
            self._ledger.log("warning", message=f"{message} {remedy}")
            return
        again = " again" if highest_mm <= depth_mm else ""
        has_surfaced = highest_mm - shortfall_mm < protocol.dipole.separation_mm / 2
        inspect = " Inspect the electrode, which may have been struck." if has_surfaced else ""
        raise NeedsPerson(
            f"The dipole was not raised to {depth_mm:g} mm{again}, where it could "
            f"strike the electrode: {seen}",
            f"{NOT_RESUMABLE}{inspect} Check the water level and the protocol's elements_mm, run "
            "`tankctl calibrate`, and start a new run.",
        )


def _depth_text(fit: DepthFit) -> str:
    return f"{fit.depth_mm:.1f} ± {fit.depth_se_mm:.1f} mm deep"
