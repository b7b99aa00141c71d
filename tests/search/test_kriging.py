import numpy as np
import pytest
import two_modes
from known import ROD
from scipy import special

from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.kriging import fit_surrogates


def test_cost_and_index_across_the_kinks():
    part, rng = PreparedProblem(two_modes.cantilever(), 0, None).part, np.random.default_rng(0)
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


def test_a_poor_fit_gains_points():
    def stress(x, size):
        return 5e4 / size * (x / 5e4) ** (1 + 0.4 * np.sin(size / 12))

    requests = np.log(np.random.default_rng(0).uniform(120, 400, (1, 600)))
    reports = [
        fit_surrogates(part.refined(requests), requests, with_dimensions=False).reports[0]
        for part in (
            PreparedProblem(own, 0, None).part for own in (ROD.problem(), ROD.problem(model=stress))
        )
    ]
    assert reports[0].points == 20 < reports[1].points
    assert reports[1].test_error <= reports[1].tolerance
