"""What the fit reports. Every standard error includes the stated floors, and all are finite."""

from dataclasses import dataclass

from tankctl.analysis.fit.fitted_bench import FittedBench
from tankctl.physics.arrays import Floats


@dataclass(frozen=True)
class ChannelErrors:
    """These are the channels' errors at one depth. Arrays are (channels, points), in volts."""

    gains: Floats  # for each channel
    offsets_v: Floats  # added after the gains
    doubts_v: Floats  # (ways, ...): one standard error of each way in which those may be wrong
    uneven_v: Floats  # what uneven rings add; it belongs to the electrode, so is never taken out


@dataclass(frozen=True)
class DepthFit:
    nominal_depth_mm: float
    depth_mm: float
    depth_se_mm: float
    depth_noise_se_mm: float  # the part that would be left if the board and the dip were known
    x_mm: float  # the dipole's place along the scan
    x_se_mm: float
    y_mm: float  # its distance from the scan line; the side cannot be told
    y_se_mm: float
    tilt_deg: float  # positive leans the axis towards +x
    tilt_se_deg: float
    moment_v_mm2: float  # p / (4πσ), in an unbounded medium
    moment_se_v_mm2: float
    moment_noise_se_v_mm2: float  # likewise, if the board and the dip were known
    reference_v: float  # the reference electrode's potential, taken from every element
    reference_se_v: float
    reduced_chi_square: float
    fitted_v: Floats  # (elements, points), as the channels would read
    channel_errors: ChannelErrors
    bench: FittedBench

    @property
    def is_firm(self) -> bool:
        """Whether the moment is clear enough of the noise for standard errors to be trusted."""
        return self.moment_noise_se_v_mm2 < 0.2 * abs(self.moment_v_mm2)


@dataclass(frozen=True)
class Magnitude:
    """A magnitude is one depth's peak potential per ampere, beside what the saline predicts."""

    depth_mm: float
    current_a: float
    conductivity_s_m: float
    measured_v_a: float
    measured_se_v_a: float
    expected_v_a: float
    expected_se_v_a: float  # from the doubt in the board's radius

    @property
    def ratio(self) -> float:
        return self.measured_v_a / self.expected_v_a


@dataclass(frozen=True)
class TankFit:
    depths: tuple[DepthFit, ...]  # in the order of the averages, less any too faint to fit
    step_ses_mm: dict[float, dict[float, float]]  # of two depths' difference, by their nominal ones
    gains: tuple[float, ...]  # for each channel, over the typical channel's
    gain_ses: tuple[float, ...]
    wiring: tuple[int, ...]  # the element, or the front end's output, that each channel carries
    channels: tuple[str, ...]  # their names
    shared: dict[str, tuple[float, float]]  # (value, SE) of what one value fits at every depth
    board_radius_mm: float  # of the dipole's board
    board_radius_se_mm: float
    holder_percent: float  # the share of the moment that lies in a holder across the scan
    holder_se_percent: float
    dip_mm: float  # of the electrode's face under the water; negative for a meniscus
    dip_se_mm: float
    offsets_v: tuple[float, ...]  # a constant on each channel, against the last
    offset_ses_v: tuple[float, ...]
    baseline_v: float  # how far the disc's offset varies along the scan
    uneven_percent: tuple[float, ...]  # how much better each ring's contact is towards +x
    uneven_ses_percent: tuple[float, ...]
    screw_error_mm: float  # the amplitude of a periodic error in x, where one shows
    screw_lead_mm: float | None  # its period
    misfit_percent: float  # at the worst depth
    extent_mm2: float  # what the source's size adds to the square of the protocol's separation
    extent_se_mm2: float
    reduced_chi_square: float
    unsettled: tuple[str, ...]  # a sentence for each thing that the data cannot settle
    magnitude: Magnitude | None  # None without a shunt

    @property
    def firm_depths(self) -> tuple[DepthFit, ...]:
        return tuple(depth for depth in self.depths if depth.is_firm)
