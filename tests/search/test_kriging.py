import numpy as np
import pytest
import two_modes
from known import ROD
from scipy import special

from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.kriging import fit_surrogates


def test_cost_and_index_across_the_kinks():
    part, rng = PreparedProblem(two_modes.cantilever(), 0, None).part, np.random.default_rng(0)
    factors, error_factors = rng.uniform(1.4, 2, (2, 600)), rng.uniform(0.9, 1.2, (2, 100))
    targets = np.log([[40e3], [2.2535]] / factors)
    fits = fit_surrogates(part, targets[:, 100:], with_dimensions=True)
    built, (width, height) = fits.build(targets[:, :100]), two_modes.sized(*factors[:, :100])
    assert fits.build != part.build
    assert built.costs == pytest.approx(width * height, rel=0.01)
    assert built.dimensions()[:, 0] == pytest.approx(width, rel=0.06)
    errors = special.ndtri(part.pf(built, np.log(error_factors))[0]) - special.ndtri(
        two_modes.pf(width, height, error_factors)
    )
    assert errors.std() < 0.06


def test_a_poor_fit_gains_points():
    def stress(x, size):
        return 5e4 / size * (x / 5e4) ** (1 + 0.4 * np.sin(size / 12))

    targets = np.log(np.random.default_rng(0).uniform(120, 400, (1, 600)))

    def index_report(problem):
        part = PreparedProblem(problem, 0, None).part.refined(targets)
        return fit_surrogates(part, targets, with_dimensions=False).reports[0]

    smooth, wavy = index_report(ROD.problem()), index_report(ROD.problem(model=stress))
    assert smooth.points == 20 < wavy.points
    assert wavy.test_error <= wavy.tolerance
