"""The cryogenic laminate of Picheny et al. (2007), Section 6, by classical lamination theory.

Units are pounds and inches. The paper gives no temperature curves, so E2, G12 and the free
thermal strains at 20 K are fitted to the strain sensitivities in X. Qu's dissertation.
"""

import numpy as np

ANGLE, THICKNESS, LOADS = np.radians(27.04), 0.1, np.array([4800.0, 2400.0])
MEANS = {
    "e1": 21.5e6,
    "e2": 1.667e6,
    "g12": 1.042e6,
    "nu12": 0.359,
    "free1": 5.3e-5,
    "free2": -1.0276e-2,
}
PROPERTY_CV = 0.035
COOLING_CV = 0.0406  # 3% of the stress-free 300 °F, as a share of the cooling
FAILURE_STRAIN, FAILURE_STRAIN_CV = 0.0154, 0.09


def transverse_strain(e1, e2, g12, nu12, free1, free2):
    """The stress-producing strain across the fibres of a balanced, symmetric angle-ply laminate."""
    e1, e2, g12, nu12, free1, free2 = np.atleast_1d(e1, e2, g12, nu12, free1, free2)
    zero, coupling = np.zeros_like(e1), 1 - nu12**2 * e2 / e1
    rows = [[e1, nu12 * e2, zero], [nu12 * e2, e2, zero], [zero, zero, g12 * coupling]]
    ply = np.moveaxis(np.array(rows) / coupling, -1, 0)
    free = np.stack([free1, free2, zero], axis=-1)[..., None]
    # The plies at plus and minus the angle cancel each other's shear, so two strains describe it.
    c, s = np.cos(ANGLE), np.sin(ANGLE)
    to_ply = np.array([[c**2, s**2], [s**2, c**2], [-2 * c * s, 2 * c * s]])
    stress = LOADS[:, None] / THICKNESS + to_ply.T @ ply @ free
    strain = np.linalg.solve(to_ply.T @ ply @ to_ply, stress)
    return (to_ply @ strain - free)[:, 1, 0]


def draw_strains(count, rng):
    drawn = {name: mean * rng.normal(1, PROPERTY_CV, count) for name, mean in MEANS.items()}
    cooling = rng.normal(1, COOLING_CV, count)
    return transverse_strain(**drawn | {name: drawn[name] * cooling for name in ("free1", "free2")})
