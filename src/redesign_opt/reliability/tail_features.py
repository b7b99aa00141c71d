"""Tail features: a cheap description of a design's scatter, by which it borrows p_f from others.

Measured against its own nominal response, a design's scatter changes only gently from design to
design. So the model is run at a few dozen **probes**, which are fixed values of the random
variables from the median to far out in the tail. How far the responses there lie from the nominal
one are the design's tail features. Designs with like features have like p_f at the same true signed
response.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import distance

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability.curves import U_GRID
from redesign_opt.reliability.importance import Samples, Tail, TailSampler

_PROBES = 32  # along the tails of all modes together; each costs a model call for every design
_FEWEST_PROBES_A_MODE = 8
_PAST_INDEX = 0.7  # how far past the typical reliability index the probes go
_CANDIDATES = 8  # samples near a probe's severity, of which the likeliest is taken
_NEAR_INDEX = 0.8  # just over half the gap between two spheres of design points
_DISTANCE_KERNEL = 0.02  # against the linear kernel: small, so that the regression leads
_DISTANCE_NOVELTY = 0.1  # even features that the regression explains are less sure far away


def choose_probes(
    sampler: TailSampler, samples: Samples, tails: Sequence[Tail], indices: Floats
) -> Inputs:
    """Return likely samples from each mode's tail, out to a little past its reliability index.

    The design points near those indices are added, since lighter and heavier designs fail there.
    """
    if not sampler.mixture:
        return {}
    rows, count = [], max(_FEWEST_PROBES_A_MODE, _PROBES // len(tails))
    for tail, index in zip(tails, indices, strict=True):
        u = np.linspace(0, index + _PAST_INDEX, count)
        for severity in np.interp(u, U_GRID, tail.curve):
            nearest = np.argsort(np.abs(tail.severities - severity), kind="stable")[:_CANDIDATES]
            rows.append(nearest[samples.weights[nearest].argmax()])
    centres = np.array([density.centre for density in sampler.mixture])
    near_index = (
        np.abs(np.linalg.norm(centres, axis=1) - indices[:, None]).min(axis=0) <= _NEAR_INDEX
    )
    design_points = sampler.model.space.draw(centres[near_index][: _PROBES // 2])
    return {
        name: np.append(values[rows], design_points[name]) for name, values in samples.drawn.items()
    }


def measure_features(model: Model, probes: Inputs, designs: Floats) -> Floats:
    """Return the designs' tail features, a row each.

    The distance between two rows is a root mean square over the probes, in the scales' units.
    """
    if not probes:
        return np.zeros((len(designs), 1))
    count = len(next(iter(probes.values())))
    drawn = {name: np.tile(values, len(designs)) for name, values in probes.items()}
    probed = model.responses(model.space.as_built(np.repeat(designs, count, axis=0), drawn))
    nominal = model.responses(model.space.nominal(designs))
    deviations = [
        scale.deviation(probed[mode].reshape(len(designs), count), nominal[mode, :, None])
        for mode, scale in enumerate(model.scales)
    ]
    return np.nan_to_num(np.hstack(deviations), posinf=0, neginf=0) / np.sqrt(count)


def blend(known: Floats, features: Floats) -> tuple[Floats, Floats]:
    """Express each row of `features` as a blend of the `known` rows.

    This is ordinary Kriging, with a linear kernel less a small multiple of the distance. In effect
    it is linear regression on the features, and what that leaves is interpolated by distance. A
    known row gets exactly itself.

    Returns:
        The shares, with a column for each known row; each row of them adds up to 1. And each row's
        **novelty**: how unlike all the known rows it is, as a distance between features.
    """
    features = features - known[0]
    known = known - known[0]
    size = max(float(np.linalg.norm(known, axis=1).max()), 1e-9)

    def kernel_and_one(points: Floats) -> Floats:
        linear = points @ known.T / size**2
        kernel = linear - _DISTANCE_KERNEL * distance.cdist(points, known) / size
        return np.column_stack([kernel, np.ones(len(points))])

    add_up_to_one = np.append(np.ones(len(known)), 0)
    equations = np.vstack([kernel_and_one(known), add_up_to_one])
    solution = np.linalg.lstsq(equations, kernel_and_one(features).T, rcond=1e-10)[0]
    shares = solution[:-1].T  # the last unknown is the Lagrange multiplier
    unexplained = np.linalg.norm(features - shares @ known, axis=1)
    to_nearest = distance.cdist(features, known).min(axis=1)
    return shares, unexplained + _DISTANCE_NOVELTY * to_nearest
