"""A dipole whose board is too wide to pass for the point that the closed-form model assumes."""

from tankctl.analysis.findings.finding import Finding, Severity
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.result import TankFit

# Past this many times its depth, a board's radius widens the curves by a quarter or more.
WIDE_SHARE = 1.2
# Past this, the curves no longer resemble a point dipole's, and comparing them says nothing.
HOPELESS_SHARE = 3.0


def too_shallow_mm(fit: TankFit, share: float = WIDE_SHARE) -> list[float]:
    """List the depths at which the board is certainly too wide."""
    least_mm = fit.board_radius_mm - 2 * fit.board_radius_se_mm
    return [d.nominal_depth_mm for d in fit.depths if least_mm > share * d.depth_mm]


def wide_board(fit: TankFit, severity: Severity = "warning") -> list[Finding]:
    depths_mm = too_shallow_mm(fit)
    if not depths_mm:
        return []
    message = (
        f"The dipole's board has a radius of about {fit.board_radius_mm:.0f} mm, and the current "
        f"goes round its edge. {at_depths(depths_mm).capitalize()} such a source is too wide for "
        "the closed-form point dipole, so the curves are broader than the model's. Cut the board "
        f"down to a radius of {min(depths_mm) * 0.8:.0f} mm or less, or keep it at least "
        f"{fit.board_radius_mm:.0f} mm deep."
    )
    return [Finding("wide_board", severity, message)]
