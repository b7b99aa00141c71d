"""A symmetric, balanced laminate by classical lamination theory. It is called with whole arrays."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

PLY = 0.125  # mm
MATRIX_MODULUS, SHEAR_MODULUS, POISSON = 9.5e3, 4.8e3, 0.3  # MPa, MPa
BAY = 150  # mm between stiffeners


def responses(
    axial: Array,
    diagonal: Array,
    transverse: Array,
    axial_load: Array,
    hoop_load: Array,
    shear_load: Array,
    fibre_modulus: Array,
) -> dict[str, Array | list[Array]]:
    """Return the fibre strains in millionths, and the shear buckling load over the applied one."""
    poisson_term = 1 - POISSON**2 * MATRIX_MODULUS / fibre_modulus
    # A ply's reduced stiffnesses: Q11, Q22 and Q12.
    along, across = fibre_modulus / poisson_term, MATRIX_MODULUS / poisson_term
    coupling = POISSON * across
    at_45 = (along + across + 2 * coupling) / 4
    # The thickness in each direction, and the stack's stiffness in its own plane.
    t0, t45, t90 = 2 * PLY * axial, 4 * PLY * diagonal, 2 * PLY * transverse
    a11 = t0 * along + t45 * (at_45 + SHEAR_MODULUS) + t90 * across
    a22 = t0 * across + t45 * (at_45 + SHEAR_MODULUS) + t90 * along
    a12 = (t0 + t90) * coupling + t45 * (at_45 - SHEAR_MODULUS)
    a66 = (t0 + t90) * SHEAR_MODULUS + t45 * (at_45 - coupling)

    determinant = a11 * a22 - a12**2
    strain_0 = (a22 * axial_load - a12 * hoop_load) / determinant
    strain_90 = (a11 * hoop_load - a12 * axial_load) / determinant
    mean, half_shear = (strain_0 + strain_90) / 2, shear_load / a66 / 2
    strains = [strain_0, strain_90, mean + half_shear, mean - half_shear]

    # A long, simply supported plate, with the plies spread evenly through the thickness.
    bending = (t0 + t45 + t90) ** 2 / 12
    twisting = (a12 + 2 * a66) / np.sqrt(a11 * a22)
    coefficient = 8.125 + 5.05 * twisting
    buckling_load = 4 * coefficient * bending * (a11 * a22**3) ** 0.25 / BAY**2
    return {
        "strain": [1e6 * np.abs(strain) for strain in strains],
        "buckling": buckling_load / shear_load,
    }
