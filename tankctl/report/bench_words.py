"""What the fit found out about the bench, as sentences."""

from tankctl.analysis.findings.wording import listed
from tankctl.analysis.fit.magnitude import LEAST_RESOLVED_BOARD_MM
from tankctl.analysis.fit.result import TankFit
from tankctl.report.formatting import plus_minus

CLEAR_SES = 2
SHARED_WORDS = {
    "depth_error_mm": "the depth's error",
    "x_mm": "x",
    "y_mm": "y",
    "tilt_deg": "the tilt",
    "moment_v_mm2": "the moment",
}


def bench_as_built(fit: TankFit) -> list[str]:
    sentences = []
    if fit.board_radius_mm >= LEAST_RESOLVED_BOARD_MM:
        radius = plus_minus(fit.board_radius_mm, fit.board_radius_se_mm)
        sentences.append(f"The dipole's board has a radius of {radius} mm.")
    if fit.holder_percent > CLEAR_SES * fit.holder_se_percent:
        sentences.append(
            f"A holder across the scan carries {fit.holder_percent:.0f} % of the moment."
        )
    height = plus_minus(abs(fit.dip_mm), fit.dip_se_mm)
    if abs(fit.dip_mm) < CLEAR_SES * fit.dip_se_mm:
        within_mm = abs(fit.dip_mm) + CLEAR_SES * fit.dip_se_mm
        sentences.append(f"The electrode's face is level with the water to {within_mm:.1f} mm.")
    elif fit.dip_mm > 0:
        sentences.append(f"The electrode's face dips {height} mm under the water.")
    else:
        sentences.append(f"The electrode's face lifts a meniscus of {height} mm.")
    sentences.append(f"The disc's offset varies by {1e6 * fit.baseline_v:.1f} µV along the scan.")
    if fit.screw_lead_mm is not None:
        sentences.append(
            f"The position along x wavers by {1e3 * fit.screw_error_mm:.0f} µm every "
            f"{fit.screw_lead_mm:.1f} mm, as a lead screw can make it."
        )
    if size := fit.magnitude:
        sentences.append(
            f"At {size.depth_mm:g} mm the peak is "
            f"{plus_minus(size.measured_v_a, size.measured_se_v_a)} V/A, with "
            f"{1e3 * size.current_a:.2f} mA of drive. Saline of {size.conductivity_s_m:.2f} S/m "
            f"predicts {size.expected_v_a:.3g} V/A, so the ratio is {size.ratio:.2f}."
        )
    if fit.shared and len(fit.depths) > 1:
        shared = listed([SHARED_WORDS.get(name, name) for name in fit.shared])
        sentences.append(f"One value serves every depth for {shared}.")
    return sentences
