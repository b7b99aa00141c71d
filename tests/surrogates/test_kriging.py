import numpy as np
import pytest
import two_modes
from known import ROD
from scipy import special

import redesign_opt as ro
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.surrogates.kriging import fit_surrogates


def test_cost_and_index_across_the_kinks():
    part, rng = Workbench(two_modes.cantilever(), 0, None).part, np.random.default_rng(0)
    factors, scales = rng.uniform(1.4, 2, (2, 600)), rng.uniform(0.9, 1.2, (2, 100))
    demands = np.log([[40e3], [2.2535]] / factors)
    fits = fit_surrogates(part, demands[:, 100:], with_dimensions=True)
    built, (width, height) = fits.build(demands[:, :100]), two_modes.sized(*factors[:, :100])
    assert fits.build != part.build
    assert built.costs == pytest.approx(width * height, rel=0.01)
    assert built.dimensions()[:, 0] == pytest.approx(width, rel=0.06)
    errors = special.ndtri(part.pf(built, np.log(scales))) - special.ndtri(
        two_modes.pf(width, height, scales)
    )
    assert errors.std() < 0.06


def test_a_poor_fit_gains_points_and_needs_no_warning():
    def stress(x, size):
        return 5e4 / size * (x / 5e4) ** (1 + 0.4 * np.sin(size / 12))

    problem = ROD.problem(model=stress, limits=ro.Limits(after=ro.Limit(mean=1e-3)))
    front = ro.advise(problem, ro.optimize(problem))
    assert front.accuracy.kriging[0].points > 20
    assert front.advice.verdict == "meets"
    assert not any("Kriging" in warning for warning in front.warnings)
