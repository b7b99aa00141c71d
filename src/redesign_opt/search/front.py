"""The whole search: explore on Kriging, then verify and repair without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.search.cases import Case, JudgedPolicy, QuickJudge
from redesign_opt.search.explore import feasible_cloud, nsga2
from redesign_opt.search.verify import checked_front, reachable_bounds, repaired_front


@dataclass(frozen=True)
class Found:
    front: list[JudgedPolicy]
    cloud: Floats  # probability of redesign and mean cost, of the feasible policies
    screen: QuickJudge  # the one without Kriging


def search(
    kriged: Sequence[Case], direct: Sequence[Case], bounds: PolicyBounds, method: str, seed: int
) -> Found:
    """`kriged` and `direct` are the same cases, on different samples and different futures."""
    bounds = reachable_bounds(direct, bounds)
    rough, screen = QuickJudge(kriged, bounds), QuickJudge(direct, bounds)
    cloud = feasible_cloud(rough, seed)
    if method == "nsga2":
        front = repaired_front(screen, nsga2(rough, seed), seed)
    else:
        front = checked_front(screen, cloud)
    seen = rough(cloud)
    points = np.column_stack([seen.redesign_probability, seen.cost])
    feasible = (seen.excess <= 0) & (points[:, 0] <= bounds.max_redesign_probability)
    return Found(front, points[feasible], screen)
