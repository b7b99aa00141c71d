"""The tail features of the design map's nodes, and how they change from a node to its designs.

`node_features` has the axes (node, 1 + mode, feature). For each node it holds the features of the
node's design, and then those of the design whose target is a `NUDGE` safer in each mode.
"""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.reliability.sampled_designs import SampledDesigns
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.refinement import calls_for_a_node, with_nodes_where

# Of a target. Where two modes govern, the design swings with their difference, and the effects of
# larger nudges would not cancel.
NUDGE = 2e-4

_CHECKED_TARGETS = 96  # each costs a model call at every probe
_MOST_ROUNDS = 5
_NODES_A_ROUND = 6
_TOLERANCE = 0.01  # relative, of p_f: as much as its sampling error; twice that for several modes


def features_of_nodes(sampled: SampledDesigns, design_map: DesignMap, first: int = 0) -> Floats:
    """Return the `node_features` of the nodes from the row `first` on."""
    rows = np.arange(first, len(design_map.nodes))
    modes = len(sampled.limit_states)
    features = np.empty((len(rows), 1 + modes, len(sampled.designs[0].tail_features)))
    if not len(rows):
        return features
    designs = design_map.designs[rows]
    features[:] = sampled.tail_features(designs)[:, None]
    for mode, step in enumerate(NUDGE * np.eye(modes)):
        safer_targets = design_map.node_targets[:, rows] - step[:, None]
        nudged = design_map.dimensions(design_map.from_nodes(rows, safer_targets))
        moved = (nudged != designs).any(axis=1)
        if moved.any():
            features[moved, 1 + mode] = sampled.tail_features(nudged[moved])
    return features


def refine_for_scatter(
    sampled: SampledDesigns, design_map: DesignMap, node_features: Floats, targets: Floats
) -> tuple[DesignMap, Floats]:
    """Add nodes where a design's tail features are not what its node predicts.

    Sizing alone may need very few nodes, though a load case with more scatter takes over between
    them. Return the larger map, and its `node_features`.
    """
    if design_map.is_listed or targets.shape[1] < 2:  # every design is a node
        return design_map, node_features
    by_cost = np.argsort(design_map.look_up(targets).objectives, kind="stable")
    evenly_spaced = np.linspace(0, len(by_cost) - 1, _CHECKED_TARGETS).astype(int)
    targets = targets[:, np.unique(by_cost[evenly_spaced])]
    measured = sampled.tail_features(design_map.dimensions(design_map.look_up(targets)))
    modes = len(targets)
    tolerance = _TOLERANCE if modes == 1 else 2 * _TOLERANCE
    has_offsets = any(mode.has_offsets for mode in sampled.sampler.model.modes)
    for _ in range(_MOST_ROUNDS):
        predicted = _predicted_features(design_map, node_features, targets)
        misses = np.linalg.norm(measured - predicted, axis=1)
        if has_offsets:
            # Scatter that grows with the response is constant on a logarithmic scale, but not on a
            # linear one. A design takes its node's p_f, moved to be right at the typical index. One
            # unit of the index from there, the part 1 / index of the change in scatter is missed.
            at_nodes = node_features[design_map.look_up(targets).rows, 0]
            misses += np.linalg.norm(predicted - at_nodes, axis=1) / sampled.indices.min()
        errors = sampled.typical_steepness.max() * misses
        errors *= calls_for_a_node(errors, tolerance, modes)
        if not errors.any():
            break
        design_map = with_nodes_where(design_map, targets, errors, _NODES_A_ROUND)
        added = features_of_nodes(sampled, design_map, first=len(node_features))
        node_features = np.concatenate([node_features, added])
    return design_map, node_features


def shares_of_nodes(sampled: SampledDesigns, node_features: Floats) -> tuple[Floats, Floats]:
    """Return the sampled designs' shares in each node, and their slopes in each mode's target.

    The axes are (node, sampled design) and (node, mode, sampled design).
    """

    def shares_at(features: Floats) -> Floats:
        shares, _ = sampled.blend(features.reshape(-1, features.shape[-1]))
        return shares.reshape(*features.shape[:2], -1)

    at_node, safer = np.split(node_features, [1], axis=1)
    lighter = 2 * at_node - safer
    # Central differences, since the shares have a corner at each sampled design.
    slopes = (shares_at(lighter) - shares_at(safer)) / (2 * NUDGE)
    return shares_at(at_node)[:, 0], slopes


def _predicted_features(design_map: DesignMap, node_features: Floats, targets: Floats) -> Floats:
    """Return the tail features of each target's design, to first order from its node."""
    designs = design_map.look_up(targets)
    at_node, safer = np.split(node_features[designs.rows], [1], axis=1)
    return at_node[:, 0] + np.einsum("kmf,mk->kf", at_node - safer, designs.offsets) / NUDGE
