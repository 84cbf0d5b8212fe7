"""A traverse with no peers, against a dipole at any depth, place and tilt."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.against_peers import SIGMAS
from tankctl.analysis.profiles.spoilage.signal import LEAST_SNR, noise_v, snr
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements, area_rule


@dataclass(frozen=True)
class ModelMatch:
    centre_mm: float
    centre_se_mm: float
    misfit: float  # the largest departure that noise cannot explain, as a share of the peak


def match_model(profile: Profile, elements_mm: Elements) -> ModelMatch:
    """Each element has its own gain and offset, so that a steady defect mostly still matches."""
    x_mm, volts, noise = profile.x_mm, profile.volts, noise_v(profile)[:, None]
    if snr(profile).max() < LEAST_SNR or len(x_mm) < 20:
        return ModelMatch(0.0, np.inf, 0.0)
    rules = [area_rule(inner, outer, profile.depth_mm, digits=3) for inner, outer in elements_mm]
    peak_v = float(np.ptp(volts, axis=1).max())

    def residual(centre_and_log_depth: Floats) -> Floats:
        centre_mm, log_depth = centre_and_log_depth
        rows = []
        for rule, measured in zip(rules, volts, strict=True):
            along = x_mm[:, None] + rule.x_mm - centre_mm
            squared = along**2 + rule.y_mm**2 + np.exp(2 * log_depth)
            falloff = 1 / (squared * np.sqrt(squared))
            upright, leaning = falloff @ rule.weights, (along * falloff) @ rule.weights
            basis = np.column_stack([upright, leaning, np.full_like(x_mm, upright.max())])
            rows.append(measured - basis @ np.linalg.lstsq(basis, measured)[0])
        return np.ravel(rows) / peak_v

    strongest = volts[np.ptp(volts, axis=1).argmax()]
    start = [x_mm[np.abs(strongest - np.median(strongest)).argmax()], np.log(profile.depth_mm)]
    bounds = ([-np.inf, start[1] - 2], [np.inf, start[1] + 3])
    fit = least_squares(residual, start, bounds=bounds, ftol=1e-4, xtol=1e-4, max_nfev=15)
    jacobian = np.asarray(fit.jac)
    covariance = np.linalg.pinv(jacobian.T @ jacobian) * (noise.max() / peak_v) ** 2
    local = np.abs(uniform_filter1d(fit.fun.reshape(volts.shape), 3, axis=1))
    misfit = np.where(local > SIGMAS * noise / peak_v / np.sqrt(3), local, 0).max()
    return ModelMatch(float(fit.x[0]), float(np.sqrt(covariance[0, 0])), float(misfit))
