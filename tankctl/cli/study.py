"""`tankctl study`: the electrode models of the literature, and a design tool."""

from typing import Annotated

import typer

from tankctl.cli.measures import Level, OutFlag, Seed, group, numbers, present, ranged
from tankctl.cli.output import JsonFlag
from tankctl.config.limits import MAX_RINGS

command = group("Reproduce a published electrode model, or design one.", "tankctl study rings")

Points = Annotated[int, ranged(10, 1500, "Mesh points along a side.")]
Reach = Annotated[float, ranged(1, 1000, "The scan runs this far to each side.")]
RingWidth = Annotated[float, ranged(0.001, 50, "Width of each ring.")]
Diameters = Annotated[str, typer.Option(metavar="D,M,O", help="Disc, middle and outer diameters.")]


def _diameters(flag: str, text: str) -> tuple[float, ...]:
    return numbers(flag, text, 0.01, 100, (3, 3))


@command.command(epilog="Example: tankctl study mesh --depth 0.1")
def mesh(
    points: Points = 400,
    spacing: Annotated[float, ranged(1e-4, 100, "Distance between mesh points.")] = 1 / 400,
    depth: Annotated[float, ranged(1e-3, 1000, "The dipole's, in the spacing's unit.")] = 0.2,
    sizes: Annotated[int, ranged(2, 50, "r runs from 1 to this many steps.")] = 20,
    level: Level = 0.01,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Give the five-point, quasi-bipolar and nine-point errors against spacing."""
    from tankctl.studies.mesh import study_mesh

    present(study_mesh(points, spacing, depth, sizes, level), "mesh", as_json, out)


@command.command(epilog="Example: tankctl study moving-dipole --depths-mm 10,20,30,40")
def moving_dipole(
    depths_mm: Annotated[str, typer.Option(metavar="A,B,...", help="Depths.")] = "5,10,15,20",
    smallest_mm: Diameters = "0.4,2.5,5",
    largest_mm: Diameters = "5,10,36",
    sizes: Annotated[int, ranged(1, 10, "Electrodes from the smallest to the largest.")] = 4,
    ring_width_mm: RingWidth = 0.4,
    reach_mm: Reach = 50,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Give the attenuation by estimator, depth and electrode size."""
    from tankctl.studies.moving_dipole import graded_electrodes, study_moving_dipole

    ends_mm = _diameters("--smallest-mm", smallest_mm), _diameters("--largest-mm", largest_mm)
    electrodes = graded_electrodes(*ends_mm, sizes, ring_width_mm)
    depths = numbers("--depths-mm", depths_mm, 1, 1000, (1, 8))
    present(study_moving_dipole(electrodes, depths, reach_mm), "moving_dipole", as_json, out)


@command.command(epilog="Example: tankctl study random-dipoles --seed 3")
def random_dipoles(
    depth_mm: Annotated[float, ranged(1, 1000, "Depth of the source.")] = 10,
    diameters_mm: Diameters = "0.8,10,20",
    ring_width_mm: RingWidth = 0.4,
    reach_mm: Reach = 50,
    dipoles: Annotated[int, ranged(1, 100, "Noise dipoles in all.")] = 20,
    fewest_active: Annotated[int, ranged(0, 100, "Fewest active in a trial.")] = 3,
    most_active: Annotated[int, ranged(1, 100, "Most active in a trial.")] = 4,
    area_side_mm: Annotated[float, ranged(1, 2000, "Side of the square they lie in.")] = 120,
    noise_depth_mm: Annotated[
        float | None, ranged(1, 1000, "Their depth, by default the source's.")
    ] = None,
    noise_strength: Annotated[float, ranged(1e-6, 1000, "Their moment; the source's is 1.")] = 1,
    trials: Annotated[int, ranged(2, 1000, "Scans, each with its own active set.")] = 20,
    seed: Seed = 0,
    level: Level = 0.01,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Give the attenuation among seeded noise dipoles."""
    from tankctl.studies.random_dipoles import NoiseDipoles, study_random_dipoles
    from tankctl.studies.scans import elements_from_diameters

    elements_mm = elements_from_diameters(_diameters("--diameters-mm", diameters_mm), ring_width_mm)
    noise = NoiseDipoles(
        dipoles,
        fewest_active,
        most_active,
        area_side_mm,
        noise_depth_mm or depth_mm,
        noise_strength,
    )
    outcome = study_random_dipoles(elements_mm, depth_mm, reach_mm, noise, trials, seed, level)
    present(outcome, "random_dipoles", as_json, out)


@command.command(epilog="Example: tankctl study rings --out rings")
def rings(
    points: Points = 600,
    spacing_mm: Annotated[float, ranged(0.01, 100, "Distance between mesh points.")] = 50 / 120,
    depth_mm: Annotated[float, ranged(0.1, 1000, "The dipole's depth.")] = 50,
    sizes: Annotated[int, ranged(2, 20, "Multiples of the smallest electrode.")] = 10,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Compare constant, increasing and decreasing distances between rings."""
    from tankctl.studies.rings import study_rings

    present(study_rings(points, spacing_mm, depth_mm, sizes), "rings", as_json, out)


@command.command(epilog="Example: tankctl study sphere --dipole 0,20,60,0,0,5")
def sphere(
    radii_mm: Annotated[
        str, typer.Option(metavar="A,B,...", help="Of the layers, from the brain outwards.")
    ] = "79,81,85,88",
    conductivities_s_m: Annotated[
        str, typer.Option(metavar="A,B,...", help="Of the same layers.")
    ] = "0.33,1.0,0.0042,0.33",
    ring_radii_mm: Annotated[str, typer.Option(metavar="M,O", help="Middle and outer.")] = "5,10",
    spline_order: Annotated[int, ranged(3, 4, "m; 19 sites allow no more than 4.")] = 3,
    smoothing: Annotated[float, ranged(0, 1000, "The spline's λ, on a unit sphere.")] = 0,
    dipole: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y,Z,PX,PY,PZ",
            help="In mm and nA m, in place of the paper's dipoles. Repeat it for a group.",
        ),
    ] = None,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Compare tripolar with spline Laplacians on a four-layer head."""
    from tankctl.physics.sphere import Dipole, Head
    from tankctl.studies.sphere import Methods, study_sphere

    head = Head(
        numbers("--radii-mm", radii_mm, 1, 1000, (1, 10)),
        numbers("--conductivities-s-m", conductivities_s_m, 1e-6, 100, (1, 10)),
    )
    ring_radii = numbers("--ring-radii-mm", ring_radii_mm, 0.1, 100, (2, 2))
    given = [numbers("--dipole", text, -1e6, 1e6, (6, 6)) for text in dipole or []]
    dipoles = [Dipole(values[:3], values[3:]) for values in given]
    outcome = study_sphere(head, Methods(ring_radii, spline_order, smoothing), dipoles)
    present(outcome, "sphere", as_json, out)


@command.command(epilog="Example: tankctl study design --outer-radius-mm 5 --rings 3")
def design(
    outer_radius_mm: Annotated[float, ranged(0.1, 200, "To the outer ring's outer edge.")] = 10.2,
    rings: Annotated[int, ranged(1, MAX_RINGS, "Rings round the disc.")] = 2,
    track_mm: Annotated[float, ranged(0.01, 50, "The narrowest track that can be made.")] = 0.4,
    gap_mm: Annotated[float, ranged(0.01, 50, "The narrowest gap that can be made.")] = 0.4,
    depth_mm: Annotated[float, ranged(0.5, 200, "Depth of the source.")] = 10,
    noise_uv: Annotated[float, ranged(0, 1e6, "RMS noise on each element.")] = 5,
    peak_mv: Annotated[float, ranged(1e-6, 1e4, "The source's peak surface potential.")] = 8.5,
    as_json: JsonFlag = False,
    out: OutFlag = None,
) -> None:
    """Find the geometry and weights of least error, truncation and noise together."""
    from tankctl.studies.design import study_design
    from tankctl.studies.geometry_search import Specification

    noise_ratio = noise_uv / (1e3 * peak_mv)
    wanted = Specification(outer_radius_mm, rings, track_mm, gap_mm, depth_mm, noise_ratio)
    present(study_design(wanted), "design", as_json, out)
