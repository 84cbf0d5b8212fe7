"""Conductivity of salt water, by the polynomials of Stogryn 1971 for sodium chloride."""

NACL_G_MOL = 58.443


def conductivity_s_m(concentration_g_l: float, temperature_c: float) -> float:
    n = concentration_g_l / NACL_G_MOL
    at_25_c = n * (10.394 - 2.3776 * n + 0.68258 * n**2 - 0.13538 * n**3 + 1.0086e-2 * n**4)
    cooler = 25 - temperature_c
    with_salt = 3.020e-5 + 3.922e-5 * cooler + n * (1.721e-5 - 6.584e-6 * cooler)
    return at_25_c * (1 - 1.962e-2 * cooler + 8.08e-5 * cooler**2 - cooler * n * with_salt)
