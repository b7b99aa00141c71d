"""Real designs to hold a family against, where stock sizes stand beside continuous variables.

A family passes over a combination of stock sizes that it has never sized for such a request, and
nothing in its own answer shows the loss. So each combination in or next to the family gets a line
of designs, from its lightest to its safest.
"""

import numpy as np

from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.sizer import ALL_COMBINATIONS


def along_stock_sizes(design_map: DesignMap) -> list[CalculatedDesign]:
    design_set = design_map.sizer.design_set
    if not (design_set.sizes and design_set.dimensions):
        return []
    picks = np.array([design_set.picks(design) for design in design_map.designs])
    if design_set.combinations <= ALL_COMBINATIONS:
        steps = np.eye(len(design_set.counts), dtype=np.intp)
        around = [picks + step for step in (*steps, *-steps)]
        picks = np.clip(np.vstack([picks, *around]), 0, design_set.counts - 1)
    combinations = np.unique(picks, axis=0).tolist()
    return [sized for own in combinations for sized in design_map.sizer.span(tuple(own)).designs]
