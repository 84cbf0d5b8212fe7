"""A methods paragraph for a paper, made from a run's own settings."""

from tankctl.analysis.findings.wording import listed
from tankctl.analysis.results import Analysis
from tankctl.config.protocol import Protocol
from tankctl.physics.estimators import DISC
from tankctl.report.facts import RunFacts
from tankctl.report.series import estimator_label

FRONT_ENDS = {
    "differences": "each ring less the disc",
    "tripolar": "the sum 16 (middle − disc) − (outer − disc)",
}


def methods(analysis: Analysis, facts: RunFacts) -> str:
    sentences = [*_bench(facts.protocol), *_scan(analysis, facts), *_analysis(analysis, facts)]
    if facts.emulated:
        sentences.insert(0, "These data are emulated, and are not a physical measurement.")
    return " ".join(sentences)


def _bench(protocol: Protocol) -> list[str]:
    (_, disc_mm), *rings_mm = protocol.electrode.elements_mm
    electrode = f"a disc of radius {disc_mm:g} mm"
    if rings_mm:
        spans = listed([f"{inner:g}–{outer:g}" for inner, outer in rings_mm])
        electrode += f" and {'rings' if rings_mm[1:] else 'a ring'} spanning radii of {spans} mm"
    dipole, saline, drive = protocol.dipole, protocol.saline, protocol.drive
    known = "measured" if saline.conductivity_s_m else "calculated"
    return [
        f"The electrode had {electrode}.",
        f"It was tested at the surface of {saline.concentration_g_l:g} g/L saline at "
        f"{saline.temperature_c:g} °C ({known} conductivity {saline.sigma_s_m:.3g} S/m).",
        f"The source was a vertical dipole of two discs, {dipole.radius_mm:g} mm in radius and "
        f"{dipole.separation_mm:g} mm apart, driven in anti-phase by {drive.frequency_hz:g} Hz "
        f"square waves of {drive.amplitude_vpp:g} V peak to peak.",
    ]


def _scan(analysis: Analysis, facts: RunFacts) -> list[str]:
    depths = analysis.depths
    fewest, most = min(d.repeats for d in depths), max(d.repeats for d in depths)
    repeats = f"{most}" if fewest == most else f"{fewest} to {most}"
    x_mm = max((depth.average.x_mm for depth in depths), key=len)
    if facts.protocol.scan.start_mm > facts.protocol.scan.stop_mm:
        x_mm = x_mm[::-1]
    speed = "" if facts.imported else f" at {facts.protocol.scan.speed_mm_s:g} mm/s"
    sentences = [
        f"With the dipole {listed([f'{depth.depth_mm:g}' for depth in depths])} mm deep, the "
        f"electrode was scanned from {x_mm[0]:g} to {x_mm[-1]:g} mm{speed}, giving {x_mm.size} "
        f"points and {repeats} traverse{'s' * (most > 1)} at each depth.".replace(" -", " −")
    ]
    if amplifier := FRONT_ENDS.get(depths[0].front_end.kind):
        sentences.append(f"The electrode was read through a preamplifier that gave {amplifier}.")
    if facts.set_aside:
        sentences.append(f"Traverses set aside for their shape numbered {facts.set_aside}.")
    if any(profile.hum_v is not None for profile in depths[0].average.profiles):
        sentences.append("Potentials were detected synchronously at the drive's fundamental.")
    return sentences


def _analysis(analysis: Analysis, facts: RunFacts) -> list[str]:
    curves = [name for depth in analysis.depths for name in depth.distinct_curves]
    names = [estimator_label(name) for name in dict.fromkeys(curves) if name != DISC]
    sentences = (
        [f"The surface Laplacian was estimated with {listed(names)} weights."] if names else []
    )
    if any(each.corrected for depth in analysis.depths for each in depth.curves.values()):
        sentences.append(
            "A model of the dipole and the tank was fitted to all depths together, and each "
            "channel's fitted gain and offset were removed."
        )
    return [
        *sentences,
        "Selectivity is given as the distance beyond which a signal stays 20 dB below its peak, "
        "± one standard error.",
        f"The analysis used tankctl {facts.software.get('analysed with tankctl', '')}".strip()
        + ".",
    ]
