"""The fitted model at one depth, for asking what the electrode would have read elsewhere."""

from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.parameters import Parameters, places
from tankctl.analysis.profiles.profile import Window
from tankctl.physics.arrays import Floats
from tankctl.physics.estimators import estimator_weights

POINT = Window(np.zeros(1), np.ones(1))
# A tripolar electrode this small reads the true Laplacian, to a part in 10,000 from 2 mm down.
PROBE_MM = ((0, 0.01), (0.1, 0.1), (0.2, 0.2))
NOISE_DRAWS = 40
AMPLE_DEPTHS, AMPLE_POINTS = 3, 301  # the widest curve, the disc's, is at −20 dB by 2 depths


@dataclass(frozen=True)
class FittedBench:
    model: DepthModel  # at every point of the depth's average
    parameters: Parameters
    doubts: Floats  # (ways, parameters): one standard error of each way in which they may be wrong
    # (ways, channels, points): how noise alone moves the fitted readings. Two runs on one bench
    # share the rest of the fit's error.
    noise_doubts_v: Floats
    moment_v_mm2: float

    @property
    def ample_x_mm(self) -> Floats:
        """Return a scan so fine and so long that it would miss nothing above −20 dB."""
        own, outer_mm = self.parameters, self.model.protocol.electrode.elements_mm[-1][1]
        reach_mm = outer_mm + AMPLE_DEPTHS * own.depth_mm + own.board_radius2_mm2**0.5
        return own.x_mm + np.linspace(-reach_mm, reach_mm, AMPLE_POINTS)

    def volts_on(self, other: "FittedBench", x_mm: Floats, window: Window = POINT) -> Floats:
        """Return what this electrode would read on the other's bench, through perfect channels.

        The source keeps its strength and its place along the scan.
        """
        own = self.parameters
        moved = replace(
            other.parameters,
            x_mm=own.x_mm,
            uneven_shares=own.uneven_shares,
            screw_mm=np.zeros(2),
            disc_loading=0.0,
        )
        return self.moment_v_mm2 * self.model.at_points(x_mm, window).field(moved)

    def laplacian(self) -> tuple[Floats, Floats]:
        """Return the source's true surface Laplacian in V/mm², and its doubts as (ways, points)."""
        protocol, own = self.model.protocol, self.parameters
        small = {"elements_mm": PROBE_MM, "board_radius_mm": protocol.electrode.face_radius_mm}
        electrode = protocol.electrode.model_copy(update=small)
        protocol = protocol.model_copy(update={"electrode": electrode})
        probe = replace(self.model, protocol=protocol, wiring=(0, 1, 2), walls=0.0)
        # The channels' parameters come last, from `disc_loading` on.
        of_the_source = places(self.model.front_end)["disc_loading"].start
        vector = Parameters.starting(probe.front_end).vector()
        vector[:of_the_source] = own.vector()[:of_the_source]
        readings, slopes = probe.linearise(Parameters.from_vector(vector, probe.front_end))
        weights = estimator_weights(PROBE_MM)["tripolar"] * self.moment_v_mm2 / (own.moment or 1)
        doubts = self.doubts[:, :of_the_source] @ (weights @ slopes[:of_the_source])
        return weights @ readings, doubts


def noise_doubts(joint: JointFit) -> Floats:
    """Carry fresh noise through the fit, and return how it moves the whole vector of parameters."""
    solution, rng = joint.solution, np.random.default_rng(0)
    moves = np.zeros((NOISE_DRAWS, len(solution.vector)))
    for depth, model in enumerate(solution.models):
        noise = np.nan_to_num(model.observed.noise, posinf=0)
        draws = model.weigh(noise * rng.standard_normal((NOISE_DRAWS, *noise.shape)))
        moves += draws @ solution.jacobians[depth].T @ joint.covariance[solution.columns(depth)]
    return np.asarray(moves / np.sqrt(NOISE_DRAWS))
