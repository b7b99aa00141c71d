"""The search for the front of mean cost against redesign. `front` has its steps.

cases           the parts and scenarios that a policy must suit; `accuracy` refines them
space           policies as points of a unit cube, with triggers placed by `shown`
quick_figures   a policy's cost, redesigns and excess over its limits
explore         NSGA-II on `kriging`; the paper's way is `cloud`, on `paper_kriging`
fill_front      a policy at every budget, by `polish`, `spending`, `tighten` and `verify`
no_redesign     the cheapest margins without redesign
infeasible      why no policy meets the limits
rounding        round margins, by `round_grid`, `simplify` and `as_written`
"""
