"""Which cause to name once the bench has been fitted, where one fault can trip several tests."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from tankctl.analysis.findings.drift import drift
from tankctl.analysis.findings.faded import faded
from tankctl.analysis.findings.finding import Finding, fails, in_place_of
from tankctl.analysis.findings.gain_step import gain_step
from tankctl.analysis.findings.hum import (
    bends_lone_traverse,
    mains_hum,
    mimics_drift,
    mimics_signal,
)
from tankctl.analysis.findings.limits import (
    cautions,
    likely_past_limits,
    moved_between_depths,
    past_limits,
    strength_between_depths,
)
from tankctl.analysis.findings.low_signal import no_signal, unchecked_depth, undriven
from tankctl.analysis.findings.mismatch import model_mismatch
from tankctl.analysis.findings.sticky_place import sticky_place
from tankctl.analysis.findings.under_resolved import speed_misleads, too_few_cycles, under_resolved
from tankctl.analysis.findings.wide_board import wide_board
from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.single import FirstLook


class _Signs:
    """This holds what each test sees. A test is run only when a cause asks for it."""

    def __init__(self, joint: JointFit, fit: TankFit, looks: Sequence[FirstLook]) -> None:
        self.joint, self.fit, self.looks = joint, fit, looks
        self.protocol = looks[0].model.protocol
        self.depths = [look.model.observed for look in looks]
        placed_mm = {look.model.observed.depth_mm for look in looks if look.can_be_placed}
        placed = tuple(depth for depth in fit.depths if depth.nominal_depth_mm in placed_mm)
        self.placed = replace(fit, depths=placed)
        self.could_be_hum = could_be_hum(looks)
        self.unresolved = too_few_cycles(self.depths, self.protocol)
        self.speed_misleads = speed_misleads(self.depths, self.protocol)

    @cached_property
    def drifting(self) -> list[Finding]:
        return drift(self.joint.unshared, self.fit, self.protocol.accept)

    @cached_property
    def misplaced(self) -> list[Finding]:
        return past_limits(self.placed, self.protocol.accept)

    @cached_property
    def moved(self) -> list[Finding]:
        directions = {d.depth_mm: [p.direction for p in d.average.profiles] for d in self.depths}
        moved = moved_between_depths(self.placed, directions)
        return moved or strength_between_depths(self.placed, self.unresolved)

    @cached_property
    def sticky(self) -> list[Finding]:
        return sticky_place(self.joint.unshared)

    @cached_property
    def mismatch(self) -> list[Finding]:
        return model_mismatch(self.joint.unshared, self.fit, len(self.misplaced))

    @cached_property
    def stepped(self) -> list[Finding]:
        return [] if self.could_be_hum else gain_step(self.joint, [*self.mismatch, *self.misplaced])

    @cached_property
    def unchecked(self) -> list[Finding]:
        return [] if self.mismatch or self.misplaced else unchecked_depth(self.joint, self.fit)


def first_cause(joint: JointFit, fit: TankFit, looks: Sequence[FirstLook]) -> list[Finding]:
    """Return the findings of the first cause that shows. Each would spoil the tests after it."""
    signs = _Signs(joint, fit, looks)
    causes = (_faded, _hum, _drift, _gain_step, _speed, _sticky_place, _mismatch, _past_limits)
    return next(filter(None, (cause(signs) for cause in causes)), None) or _lesser_doubts(signs)


def _faded(signs: _Signs) -> list[Finding]:
    return faded(signs.looks, [depth.nominal_depth_mm for depth in signs.placed.firm_depths])


def _hum(signs: _Signs) -> list[Finding]:
    if not signs.could_be_hum:
        return []
    seen = [*signs.drifting, *signs.misplaced, *signs.moved, *signs.sticky]
    return seen and or_hum(seen, signs.looks)


def _drift(signs: _Signs) -> list[Finding]:
    if signs.drifting and mimics_drift(signs.depths, signs.protocol):
        return or_hum(signs.drifting, signs.looks)
    return signs.drifting


def _gain_step(signs: _Signs) -> list[Finding]:
    return signs.stepped if fails(signs.stepped) else []


def _speed(signs: _Signs) -> list[Finding]:
    too_fast = under_resolved(signs.depths, signs.protocol, signs.fit.misfit_percent)
    seen = [*signs.misplaced, *signs.unchecked]
    if too_fast and (signs.mismatch or (signs.speed_misleads and fails(seen))):
        return [in_place_of(too_fast[0], [*seen, *signs.moved, *signs.sticky])]
    return []


def _sticky_place(signs: _Signs) -> list[Finding]:
    if not signs.sticky or signs.speed_misleads or not fails([*signs.mismatch, *signs.unchecked]):
        return []
    hidden = [*signs.mismatch, *signs.misplaced, *signs.unchecked, *signs.moved]
    stuck = in_place_of(replace(signs.sticky[0], severity="error"), hidden)
    return or_hum([stuck], signs.looks, signs.fit.misfit_percent, hidden)


def _mismatch(signs: _Signs) -> list[Finding]:
    if not signs.mismatch:
        return []
    hidden = [*signs.misplaced, *signs.moved]
    return or_hum(signs.mismatch, signs.looks, signs.fit.misfit_percent, hidden) + signs.sticky


def _past_limits(signs: _Signs) -> list[Finding]:
    if not signs.misplaced:
        return []
    if all(bends_lone_traverse([depth], signs.protocol) for depth in signs.depths):
        return or_hum(signs.misplaced, signs.looks)
    hum = mains_hum(signs.depths, signs.protocol, spoiled=False)
    return [*signs.misplaced, *hum, *_warnings(signs)]


def _lesser_doubts(signs: _Signs) -> list[Finding]:
    weak = no_signal(signs.looks) or signs.unchecked
    if fails(weak) or bends_lone_traverse(signs.depths, signs.protocol):
        named = or_hum(weak, signs.looks)
    else:
        named = mains_hum(signs.depths, signs.protocol, spoiled=False) + weak
    # Where the signal is weak, a wrong value can lie several standard errors out.
    likely = [] if weak else likely_past_limits(signs.placed, signs.protocol.accept)
    moved = [] if signs.speed_misleads else signs.moved
    return [*named, *(signs.stepped or [*likely, *moved]), *_warnings(signs)]


def _warnings(signs: _Signs) -> list[Finding]:
    blurred = under_resolved(signs.depths, signs.protocol)
    if signs.speed_misleads:
        of_the_scan = [in_place_of(blurred[0], [*signs.moved, *signs.sticky])]
    else:
        of_the_scan = signs.sticky + blurred
    return of_the_scan + wide_board(signs.fit) + cautions(signs.fit, signs.protocol.accept)


def could_be_hum(looks: Sequence[FirstLook]) -> bool:
    return mimics_signal([look.model.observed for look in looks], looks[0].model.protocol)


def or_hum(
    errors: list[Finding],
    looks: Sequence[FirstLook],
    misfit_percent: float = 0,
    also_seen: Sequence[Finding] = (),
) -> list[Finding]:
    """Return a finding of hum where hum explains these errors, and otherwise the errors."""
    depths = [look.model.observed for look in looks]
    hum = mains_hum(depths, looks[0].model.protocol, True, misfit_percent)
    if not hum:
        return errors
    return undriven(looks) or [in_place_of(hum[0], [*errors, *also_seen])]
