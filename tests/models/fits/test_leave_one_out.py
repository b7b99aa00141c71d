"""Kriging's leave-one-out errors come from one fit."""

import numpy as np
import pytest

from redesign_opt.models.fits.kriging import fit_kriging, leave_one_out


def test_leave_one_out_equals_refitting():
    points = np.random.default_rng(0).random((16, 2))
    values = np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1])
    fit = fit_kriging(points, values)
    scaled = points / points.std(axis=0, ddof=1)
    kernel = np.exp(-(((scaled[:, None] - scaled) ** 2) @ fit.optimal_theta)) + 1e-10 * np.eye(16)
    a, b = points.T
    trend = np.column_stack([np.ones(16), a, b, a * a, a * b, b * b])
    system = np.block([[kernel, trend], [trend.T, np.zeros((6, 6))]])
    for row, error in enumerate(leave_one_out(fit)):
        rest = np.arange(22) != row
        weights = np.linalg.solve(system[np.ix_(rest, rest)], system[rest, row])
        assert error == pytest.approx(values[row] - weights[:15] @ values[rest[:16]], abs=1e-4)
