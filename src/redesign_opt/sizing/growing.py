"""Growing a family of designs until it is right for the requests that it will get.

A design that the family gives is cheap to test: the model says what it really has. Where that
differs, or a known design would do better, the request is sized afresh and becomes an anchor.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.sizing import catalogue
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.nodes import DesignNode, anchor_at, pinned_anchor
from redesign_opt.sizing.rivals import along_stock_sizes
from redesign_opt.sizing.sizer import Sizer

Task = tuple[Floats, list[Floats]]  # a request, and the designs to start from

_ROUNDS = 60
_TRIES = 3
_CHECKS_OF_EACH, _ADDED_A_CHECK = 4, 5
_ASIDE = 0.02  # of a demand: how far from a kink another anchor is tried


def tolerance(sizer: Sizer) -> float:
    """For log costs and demands. One mode needs so few anchors that it can have a finer one."""
    return 1e-4 if len(sizer.model.modes) == 1 else 4e-4


def stand_out(errors: Floats, allowed: float, modes: int) -> Flags:
    """The errors that call for an anchor.

    With several modes no number of anchors would serve every request, so once the mean is within
    what is allowed, only large ones do.
    """
    mean_suffices = modes > 1 and np.minimum(errors, 100 * allowed).mean() <= 0.6 * allowed
    return errors > (10 if mean_suffices else 1) * allowed


def build_design_map(sizer: Sizer, requests: Floats) -> DesignMap:
    """The family for these requests, a column each. The first are the most typical."""
    modes, nodes = len(requests), list[DesignNode]()
    for column in _spread_out(requests, np.ones(requests.shape[1]), 3 + min(modes, 4)):
        wanted = requests[:, column]
        sized = sizer.cheapest(
            wanted, [own.sized.design for own in nodes[:1]], tries=_TRIES + 3 * (not nodes)
        )
        nodes = _passed_on(sizer, nodes, sized) + _anchors_for(sizer, wanted, sized)
    design_map = grown(DesignMap(sizer, nodes + _often_missed(sizer, requests)), requests)
    # Another optimum shows only to a search from elsewhere.
    for columns in np.array_split(np.arange(min(requests.shape[1], 12)), 4):
        found = _better_optima(design_map, requests[:, columns])
        nodes = list(design_map.nodes)
        for wanted, better in found:
            nodes = _passed_on(sizer, nodes, better) + _anchors_for(sizer, wanted, better)
        if not found:
            break
        design_map = grown(DesignMap(sizer, nodes), requests, effort=0.3)
    return design_map


def grown(design_map: DesignMap, requests: Floats, effort: float = 1.0) -> DesignMap:
    """With more anchors where these requests need them, up to a number in step with `effort`."""
    sizer = design_map.sizer
    if design_map.is_listed:
        return _with_exact_sizes(design_map, requests)
    modes = len(requests)
    most = len(design_map.nodes) + effort * (
        200 if modes == 1 or sizer.design_set.sizes else 30 * modes
    )
    errors, untried = _errors(design_map, requests), np.ones(requests.shape[1], dtype=bool)
    for _ in range(_ROUNDS):
        priorities = np.where(untried & stand_out(errors, tolerance(sizer), modes), errors, 0)
        room = min(most - len(design_map.nodes), 2 + len(design_map.nodes) / 4)
        if not priorities.any() or room < 1:
            break
        chosen = _spread_out(requests, priorities.clip(max=0.05), int(room), design_map.wanted)
        added = _sized_afresh(design_map, requests[:, chosen])
        before = design_map.look_up(requests).rows
        design_map, untried[chosen] = DesignMap(sizer, [*design_map.nodes, *added]), False
        if (changed := design_map.look_up(requests).rows != before).any():
            errors[changed] = _errors(design_map, requests[:, changed])
    return DesignMap(sizer, design_map.nodes, float(np.minimum(errors, 0.05).mean()))


def accurate_for_each(design_map: DesignMap, requests: Floats) -> DesignMap:
    """With anchors wherever one of these requests is off, however right the rest are.

    `grown` sees to that for one mode, and for stock sizes alone.
    """
    if design_map.is_listed or len(requests) == 1:
        return design_map
    for _ in range(_CHECKS_OF_EACH):
        errors = _errors(design_map, requests)
        errors[errors <= tolerance(design_map.sizer)] = 0
        if not errors.any():
            break
        design_map = with_anchors_where(design_map, requests, errors, _ADDED_A_CHECK)
    return design_map


def rebuilt(
    sizer: Sizer, wanted: Floats, designs: Sequence[CalculatedDesign], requests: Floats
) -> DesignMap:
    """A new family for the requests, from designs that were sized for the columns of `wanted`."""
    nodes = [x for own in zip(wanted.T, designs, strict=True) for x in _anchors_for(sizer, *own)]
    return grown(DesignMap(sizer, nodes), requests, effort=2)


def with_anchors_where(
    design_map: DesignMap, requests: Floats, errors: Floats, most: int
) -> DesignMap:
    """With anchors at up to `most` of the requests that have an error, the largest first."""
    chosen = _spread_out(requests, errors, most, design_map.wanted)
    added = _sized_afresh(design_map, requests[:, chosen])
    return DesignMap(design_map.sizer, [*design_map.nodes, *added], design_map.error)


def with_pinned(design_map: DesignMap, wanted: Floats, sized: CalculatedDesign) -> DesignMap:
    """The family that gives this very design for this request."""
    return DesignMap(
        design_map.sizer, [*design_map.nodes, pinned_anchor(wanted, sized)], design_map.error
    )


def size_afresh(
    design_map: DesignMap, requests: Floats, *, tries: int = 0
) -> list[CalculatedDesign]:
    """The design for each request, sized afresh from the family's own."""
    stage = "sizing designs" + " from afar" * bool(tries)
    work = partial(_cheapest, design_map.sizer, tries)
    return design_map.sizer.size_all(work, _with_starts(design_map, requests), stage)


def _with_starts(design_map: DesignMap, requests: Floats) -> list[Task]:
    guesses = design_map.dimensions(design_map.look_up(requests))
    return [
        (wanted, [guess, *_best_anchor(design_map, wanted)])
        for wanted, guess in zip(requests.T, guesses, strict=True)
    ]


def _cheapest(sizer: Sizer, tries: int, task: Task) -> CalculatedDesign:
    return sizer.cheapest(*task, tries=tries)


def _often_missed(sizer: Sizer, requests: Floats) -> list[DesignNode]:
    """Designs near the requests that few of them get: the lightest, and the rarer stock sizes."""
    low, high = requests.min(axis=1), requests.max(axis=1)
    if sizer.design_set.dimensions:
        near = (sizer.lightest.signed_responses < high + 0.15).all()
        return (
            [anchor_at(sizer, sizer.lightest.signed_responses + _ASIDE, sizer.lightest)]
            if near
            else []
        )
    signed_responses = sizer.scan.signed_responses.T
    rows = np.flatnonzero(
        (signed_responses <= high).all(axis=1) & (signed_responses >= low).any(axis=1)
    )
    found = sizer.scan.sized(rows) if len(rows) <= 100 else []
    return [anchor_at(sizer, own.signed_responses, own) for own in found]


def _best_anchor(design_map: DesignMap, wanted: Floats) -> list[Floats]:
    """The cheapest real design that meets the request, if it beats the family's answer."""
    ranks = catalogue.cost_ranks(design_map.costs)
    row = catalogue.choose(ranks, design_map.signed_responses, wanted[:, None])[0]
    sized, given = design_map.nodes[row].sized, design_map.look_up(wanted[:, None])
    short = (given.signed_responses[:, 0] > wanted + 1e-3).any()
    return [sized.design] if short or sized.objective < given.objectives[0] else []


def _errors(design_map: DesignMap, requests: Floats) -> Floats:
    """For each request, the largest sign that the family's design is not the real optimum."""
    sizer, given = design_map.sizer, design_map.look_up(requests)
    real = sizer.figures(design_map.dimensions(given))
    excesses, short = given.signed_responses - requests, design_map.short[:, given.rows]
    signs = [
        np.abs(real.objectives - given.objectives),
        # A mode with much to spare has no p_f to speak of, and may be less exact.
        *(
            np.abs(real.signed_responses - given.signed_responses)
            / np.maximum(1, -10 * excesses) ** 2
        ),
        *np.where(short, -excesses, excesses),
        *real.violations,
    ]
    known = [anchor.sized for anchor in design_map.nodes] + sizer.scan.best_for(requests)
    known = [own for own in known if own.meets_constraints] + along_stock_sizes(design_map)
    objectives = np.array([own.objective for own in known])
    signed_responses = np.column_stack([own.signed_responses for own in known])
    rivals = catalogue.choose(catalogue.cost_ranks(objectives), signed_responses, requests)
    meets = (signed_responses[:, rivals] <= requests + catalogue.MEETS).all(axis=0)
    gains = np.maximum(given.objectives - objectives[rivals], excesses.max(axis=0))
    return np.max([*signs, meets * gains], axis=0).clip(0)


def _sized_afresh(design_map: DesignMap, requests: Floats) -> list[DesignNode]:
    work, tasks = partial(_new_anchors, design_map.sizer), _with_starts(design_map, requests)
    return [
        own for found in design_map.sizer.size_all(work, tasks, "adding designs") for own in found
    ]


def _new_anchors(sizer: Sizer, task: Task) -> list[DesignNode]:
    wanted, starts = task
    best, guess = sizer.cheapest(wanted, starts, tries=0), starts[0]
    nodes = _anchors_for(sizer, wanted, best)
    if sizer.design_set.picks(guess) != sizer.design_set.picks(
        best.design
    ):  # that branch promised too much
        nodes += _anchors_for(sizer, wanted, sizer.with_same_sizes(wanted, guess))
    return nodes


def _anchors_for(sizer: Sizer, wanted: Floats, sized: CalculatedDesign) -> list[DesignNode]:
    """One anchor; or on a kink, where it has no planes, also one a little aside."""
    nodes = [anchor_at(sizer, wanted, sized)]
    if nodes[0].pinned:
        aside = wanted + _ASIDE * stream(0, str(wanted)).uniform(-1, 1, len(wanted))
        nodes.append(anchor_at(sizer, aside, sizer.with_same_sizes(aside, sized.design)))
    return nodes


def _better_optima(
    design_map: DesignMap, requests: Floats
) -> list[tuple[Floats, CalculatedDesign]]:
    """Those of the requests for which a wider search beats the family, each with its design."""
    if design_map.is_listed or not requests.size:
        return []
    given, found = design_map.look_up(requests), []
    shortfalls = np.maximum(given.signed_responses - requests, 0).sum(axis=0)
    for column, sized in enumerate(size_afresh(design_map, requests, tries=_TRIES)):
        wanted = requests[:, column]
        cheaper = sized.objective < given.objectives[column] - tolerance(design_map.sizer)
        if cheaper or shortfalls[column] > sized.shortfall(wanted) + 1e-3:
            found.append((wanted, sized))
    return found


def _passed_on(sizer: Sizer, nodes: list[DesignNode], sized: CalculatedDesign) -> list[DesignNode]:
    """The anchors, sized again from a design that may be a better optimum, while that helps."""
    if not sizer.design_set.dimensions or sizer.design_set.sizes:
        return nodes
    nodes, failures = list(nodes), 0
    distances = [np.abs(own.sized.signed_responses - sized.signed_responses).sum() for own in nodes]
    for row in np.argsort(distances, kind="stable"):
        wanted = nodes[row].wanted
        again = sizer.with_same_sizes(wanted, sized.design)
        if again.merit(wanted) < nodes[row].sized.merit(wanted) - tolerance(sizer):
            nodes[row], failures = anchor_at(sizer, wanted, again), 0
        elif (failures := failures + 1) > 2:
            break
    return nodes


def _with_exact_sizes(design_map: DesignMap, requests: Floats) -> DesignMap:
    sizer, known = design_map.sizer, {design.tobytes() for design in design_map.designs}
    needed = sizer.scan.best_for(requests)
    added = [
        anchor_at(sizer, x.signed_responses, x) for x in needed if x.design.tobytes() not in known
    ]
    return DesignMap(sizer, [*design_map.nodes, *added])


def _spread_out(
    requests: Floats, priorities: Floats, count: int, nodes: Floats | None = None
) -> list[int]:
    """Up to `count` columns of high priority, none near another or an anchor."""
    reach = np.full(requests.shape[1], np.inf)  # to the nearest anchor
    for anchor in () if nodes is None else nodes.T:
        reach = np.minimum(reach, np.linalg.norm(requests - anchor[:, None], axis=0))
    priorities, chosen = priorities.copy(), list[int]()
    while len(chosen) < count and priorities.any():
        column = int(np.argmax(priorities * np.sqrt(np.minimum(reach, 1e3) + 1e-9)))
        distances = np.linalg.norm(requests - requests[:, column, None], axis=0)
        priorities[distances <= (0 if nodes is None else 0.7 * reach[column])] = 0
        reach = np.minimum(reach, distances)
        chosen.append(column)
    return chosen
