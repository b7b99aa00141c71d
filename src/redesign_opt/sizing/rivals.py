"""Real designs to hold a family against, where stock sizes stand beside continuous variables.

A family passes over a combination of stock sizes that it has never sized for such a request, and
nothing in its own answer shows the loss. So each combination in or next to the family gets a line
of designs, from its lightest to its safest.
"""

import numpy as np

from redesign_opt.sizing.calculated import Sized
from redesign_opt.sizing.design_map import Family
from redesign_opt.sizing.sizer import ALL_COMBINATIONS


def along_stock_sizes(family: Family) -> list[Sized]:
    box = family.sizer.box
    if not (box.sizes and box.dimensions):
        return []
    picks = np.array([box.picks(design) for design in family.designs])
    if box.combinations <= ALL_COMBINATIONS:
        steps = np.eye(len(box.counts), dtype=np.intp)
        around = [picks + step for step in (*steps, *-steps)]
        picks = np.clip(np.vstack([picks, *around]), 0, box.counts - 1)
    combinations = np.unique(picks, axis=0).tolist()
    return [sized for own in combinations for sized in family.sizer.span(tuple(own)).designs]
