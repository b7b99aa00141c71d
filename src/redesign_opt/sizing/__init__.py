"""The cheapest design with given margins.

A **target** is the signed response that a design is sized to, one for each mode. Several targets
are an array with a row a mode and a column a target.

Sizing one design:

    design_set       the designs to choose from: continuous, listed (stock sizes only) or mixed
    measures         a design's cost, responses and constraints, as an optimiser sees them
    calculated       a design that the model was run on, and how it stands against a target
    scan             designs from all over the bounds
    listed_designs   choosing from a list
    minimise         SLSQP, with `cutting_planes` for kinks and `slopes` for both
    local_sizer      a local optimum in the continuous variables
    strategies       the search of a listed and of a continuous set; `mixed_strategy`, of a mixed
    rough_sizer      many combinations of stock sizes at once, by `linear_programmes`
    combinations     those that may be the cheapest, with lower bounds
    sizer            all of it together

The **design map** gives the design for any target at once, from some tens of sized ones:

    nodes            a sized design with its slopes
    design_map       what every kind of map offers
    listed_map       the map of a listed set
    continuous_map   that of a continuous set, by `tangent_planes` and `refinement`
    mixed_map        that of a mixed set
    build_map        builds the map that suits a set

`governing` says which modes and constraints hold a design, whether sized or mapped.
"""
