"""Building the design map that suits a set of designs."""

from collections.abc import Sequence

from redesign_opt.arrays import Floats
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.continuous_map import ContinuousDesignMap
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.design_set import Kind
from redesign_opt.sizing.listed_map import ListedDesignMap
from redesign_opt.sizing.mixed_map import MixedDesignMap
from redesign_opt.sizing.sizer import Sizer

_MAPS: dict[Kind, type[DesignMap]] = {
    Kind.LISTED: ListedDesignMap,
    Kind.CONTINUOUS: ContinuousDesignMap,
    Kind.MIXED: MixedDesignMap,
}

_EFFORT_TO_REBUILD = 2  # a map is rebuilt when the usual effort has proved too little


def build_design_map(sizer: Sizer, targets: Floats) -> DesignMap:
    """Return a map that is accurate for these targets. The first of them are the most typical."""
    return _MAPS[sizer.design_set.kind].build(sizer, targets)


def rebuild_design_map(
    sizer: Sizer, sized_for: Floats, designs: Sequence[CalculatedDesign], targets: Floats
) -> DesignMap:
    """Return a new map for `targets`, from designs sized for the columns of `sized_for`."""
    map_class = _MAPS[sizer.design_set.kind]
    nodes = []
    for target, design in zip(sized_for.T, designs, strict=True):
        nodes += map_class.nodes_of(sizer, target, design)
    return map_class(sizer, nodes).refined(targets, _EFFORT_TO_REBUILD)
