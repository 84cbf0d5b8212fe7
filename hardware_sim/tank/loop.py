"""The dipole's circuit: series resistors, the saline, and the two discs' interfaces."""

from math import pi

from hardware_sim.tank.board import meshed_board
from hardware_sim.tank.response import Response
from hardware_sim.tank.setup import TankSetup

NACL_G_MOL = 58.44
DOUBLE_LAYER_F_CM2 = 30e-6
# Linearised: the two interfaces take about 1 V at 2 mA, and charge in about 0.2 ms.
CHARGE_TRANSFER_OHM_CM2 = 8.0


def conductivity_s_m(setup: TankSetup) -> float:
    """Return the saline's conductivity, as given or by Stogryn's 1971 fit for NaCl."""
    if setup.conductivity_s_m is not None:
        return setup.conductivity_s_m
    n = setup.concentration_g_l / NACL_G_MOL
    at_25_c = n * (10.394 - 2.3776 * n + 0.68258 * n**2 - 0.13538 * n**3 + 1.0086e-2 * n**4)
    d = 25 - setup.temperature_c
    cross = d * n * (3.020e-5 + 3.922e-5 * d + n * (1.721e-5 - 6.584e-6 * d))
    return at_25_c * (1 - 1.962e-2 * d + 8.08e-5 * d**2 - cross)


def spreading_ohm(setup: TankSetup) -> float:
    """Return the saline's resistance between the two discs, far from the surface."""
    flush_ohm = 2 / (4 * conductivity_s_m(setup) * setup.radius_mm * 1e-3)
    if not (setup.board_radius_mm and setup.separation_mm):
        return flush_ohm
    board = meshed_board(setup.board_radius_mm, setup.separation_mm, setup.radius_mm)
    return flush_ohm * board.spreading_share()


def admittance(setup: TankSetup, series_ohm: float) -> Response:
    """Return the amperes round the loop for each volt between the two outputs."""
    area_cm2 = pi * (setup.radius_mm / 10) ** 2
    ohmic_ohm = series_ohm + spreading_ohm(setup)
    interface_ohm = 2 * CHARGE_TRANSFER_OHM_CM2 / area_cm2
    interface_f = DOUBLE_LAYER_F_CM2 * area_cm2 / 2
    share = interface_ohm / (interface_ohm + ohmic_ohm)
    return Response(1 / ohmic_ohm, ((-share / ohmic_ohm, share * ohmic_ohm * interface_f),))
