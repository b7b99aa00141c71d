"""Which modes and constraints govern a design.

A mode governs only if asking less of it, and the same of the others, would give a cheaper design.
Having little to spare is no sign of that: stock sizes leave something to spare in every mode, and
a margin that is stated as the design has it leaves nothing.

`targets` has a row a mode and a column a design.
"""

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.local_sizer import NO_TARGET
from redesign_opt.sizing.sizer import Sizer

# These three exceed the design map's error.
_LEAST_SAVING = 5e-4  # of the objective
_MODE_AT_TARGET, _CONSTRAINT_AT_LIMIT = 2e-4, 1e-3
_EASED_BY = 0.05  # of a target: enough to show a saving, and near enough for the map to hold


def governing_of_sized(sizer: Sizer, target: Floats, sized: CalculatedDesign) -> tuple[str, ...]:
    """Return the names of what governs one sized design. It is sized again without each mode."""
    governs = []
    for mode in range(len(sizer.problem.modes)):
        without_mode = np.where(np.arange(len(target)) == mode, NO_TARGET, target)
        eased = sizer.cheapest(without_mode, [sized.design], tries=0)
        governs.append(eased.objective < sized.objective - _LEAST_SAVING)
    return _names(sizer, np.array(governs, dtype=bool)[:, None], sized.design[None])[0]


def governing_of_mapped(design_map: DesignMap, targets: Floats) -> list[tuple[str, ...]]:
    """Return, for each target, the names of what governs the design that the map gives."""
    sizer, mapped = design_map.sizer, design_map.look_up(targets)
    governs = np.zeros((len(sizer.problem.modes), targets.shape[1]), dtype=bool)
    for mode in range(len(governs)):
        is_mode = (np.arange(len(targets)) == mode)[:, None]
        # A saving shows in the slope of the cost, or else in a cheaper design further off.
        at_target = mapped.signed_responses[mode] > targets[mode] - _MODE_AT_TARGET
        nearby = design_map.look_up(targets + _EASED_BY * is_mode).objectives
        # Where the design falls short in another mode, a cheaper one need only match it there.
        others = np.maximum(targets, mapped.signed_responses)
        further_off = design_map.least_known_objectives(np.where(is_mode, NO_TARGET, others))
        eased = np.minimum(np.where(at_target, nearby, np.inf), further_off)
        governs[mode] = eased < mapped.objectives - _LEAST_SAVING
    return _names(sizer, governs, design_map.dimensions(mapped))


def _names(sizer: Sizer, governs: Flags, designs: Floats) -> list[tuple[str, ...]]:
    """Name each design's governing modes, and then the constraints that are at their limits."""
    constraints = sizer.measures.constraints
    if constraints:
        governs = np.vstack([governs, sizer.figures(designs).violations > -_CONSTRAINT_AT_LIMIT])
    names = np.array([*sizer.problem.modes, *constraints], dtype=object)
    return [tuple(names[of_design]) for of_design in governs.T]
