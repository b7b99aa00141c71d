"""Testing a design map against the model, and choosing where it gets more nodes.

A design that the map gives is cheap to test: one call of the model says what it really has. Where
that differs, or a known design would do better, the target is sized afresh and becomes a node.
"""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing import listed_designs
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import DesignMap, Designs, SizingTask
from redesign_opt.sizing.nodes import DesignNode, nodes_around
from redesign_opt.sizing.sizer import Sizer

Map = TypeVar("Map", bound=DesignMap)

# With several modes, in multiples of the tolerance:
_GOOD_MEAN = 0.6  # the mean error at which a map is good enough
_CAP_IN_MEAN = 100  # what one target counts at most, so that a few jumps do not decide the mean
_LARGE_ERROR = 10  # what still calls for a node in a map that is good enough

_AMPLE_SPARE = 0.1  # of a signed response: a mode with more to spare has no p_f to speak of
_NODE_REACH = 0.7  # a new node serves targets within this share of its distance to the next node


def map_errors(
    design_map: DesignMap, targets: Floats, known_designs: Sequence[CalculatedDesign]
) -> Floats:
    """Return, for each target, the largest sign that the map's design is not the real optimum.

    All are in the units of objectives and signed responses. `known_designs` meet the constraints.
    """
    mapped = design_map.look_up(targets)
    real = design_map.sizer.figures(design_map.dimensions(mapped))
    excesses = mapped.signed_responses - targets

    wrong_cost = np.abs(real.objectives - mapped.objectives)
    leniency = np.maximum(1, -excesses * (1 / _AMPLE_SPARE)) ** 2
    wrong_responses = np.abs(real.signed_responses - mapped.signed_responses) / leniency
    # A node within reach must meet the target. One that falls short must not claim to beat it.
    wrong_side = np.where(design_map.falls_short[:, mapped.rows], -excesses, excesses)
    beaten_by = _gain_from_known_designs(mapped, targets, known_designs)
    signs = np.vstack([wrong_cost, wrong_responses, wrong_side, real.violations, beaten_by])
    return signs.max(axis=0).clip(0)


def calls_for_a_node(errors: Floats, tolerance: float, modes: int) -> Flags:
    """Return which targets have an error that calls for a node.

    With several modes, no number of nodes would serve every target. So once the mean error is well
    within the tolerance, only large errors do.
    """
    mean = np.minimum(errors, _CAP_IN_MEAN * tolerance).mean()
    if modes > 1 and mean <= _GOOD_MEAN * tolerance:
        return errors > _LARGE_ERROR * tolerance
    return errors > tolerance


def with_nodes_where(design_map: Map, targets: Floats, errors: Floats, most: int) -> Map:
    """Return the map with nodes at up to `most` of the targets with an error, the largest first."""
    chosen = spread_out(targets, errors, most, design_map.node_targets)
    return with_nodes_at(design_map, targets[:, chosen])


def with_nodes_at(design_map: Map, targets: Floats) -> Map:
    """Size each of these targets afresh, and return the map with their nodes."""
    sizer = design_map.sizer
    tasks = design_map.sizing_tasks(targets)
    by_target = sizer.local.size_all(partial(_size_nodes, sizer), tasks, "adding designs")
    return design_map.with_nodes([node for nodes in by_target for node in nodes])


def first_targets(targets: Floats) -> Floats:
    """Return the targets of a map's first nodes, a row each: the first, then ever farther ones."""
    count = 3 + min(len(targets), 4)  # a few, and more for more modes; refinement adds the rest
    return targets.T[spread_out(targets, np.ones(targets.shape[1]), count)]


def spread_out(
    targets: Floats, priorities: Floats, count: int, node_targets: Floats | None = None
) -> list[int]:
    """Return up to `count` columns of `targets` with a high priority that lie far apart.

    This is greedy farthest-point sampling: next comes the largest priority × √distance, to the
    nearest node or chosen target. A priority of 0 rules a target out. Given `node_targets`, so does
    a chosen target nearby, whose node may well mend both.
    """

    def distances_to(target: Floats) -> Floats:
        return np.linalg.norm(targets - target[:, None], axis=0)

    priorities = priorities.copy()
    to_nearest = np.full(targets.shape[1], 1e3)  # farther than any two targets are apart
    if node_targets is not None:
        for target in node_targets.T:
            to_nearest = np.minimum(to_nearest, distances_to(target))
    chosen: list[int] = []
    while len(chosen) < count and priorities.any():
        column = int(np.argmax(priorities * np.sqrt(to_nearest + 1e-9)))
        chosen.append(column)
        distances = distances_to(targets[:, column])
        served = 0 if node_targets is None else _NODE_REACH * to_nearest[column]
        priorities[distances <= served] = 0
        to_nearest = np.minimum(to_nearest, distances)
    return chosen


def _gain_from_known_designs(
    mapped: Designs, targets: Floats, known_designs: Sequence[CalculatedDesign]
) -> Floats:
    """Return by how much a known design that meets each target beats the map's; 0 if none meets it.

    It may do so in cost, or by meeting a target that the map's design misses.
    """
    objectives = np.array([design.objective for design in known_designs])
    signed_responses = np.column_stack([design.signed_responses for design in known_designs])
    least = listed_designs.least_meeting(objectives, signed_responses, targets)
    miss = (mapped.signed_responses - targets).max(axis=0)
    return np.where(np.isfinite(least), np.maximum(mapped.objectives - least, miss), 0)


def _size_nodes(sizer: Sizer, task: SizingTask) -> list[DesignNode]:
    target, starts = task
    best = sizer.cheapest(target, starts, tries=0)
    nodes = nodes_around(sizer.local, target, best)
    mapped = starts[0]
    if sizer.design_set.picks(mapped) != sizer.design_set.picks(best.design):
        # The map's stock sizes promised too much. Without a node here, they would win again.
        nodes += nodes_around(sizer.local, target, sizer.local.with_same_sizes(target, mapped))
    return nodes
