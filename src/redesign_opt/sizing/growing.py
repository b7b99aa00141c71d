"""Growing a family of designs until it is right for the requests that it will get.

A design that the family gives is cheap to test: the model says what it really has. Where that
differs, or a known design would do better, the request is sized afresh and becomes an anchor.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.sizing import catalogue
from redesign_opt.sizing.calculated import Sized
from redesign_opt.sizing.design_map import Family
from redesign_opt.sizing.nodes import Anchor, anchor_at, pinned_anchor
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


def size_family(sizer: Sizer, requests: Floats) -> Family:
    """The family for these requests, a column each. The first are the most typical."""
    modes, anchors = len(requests), list[Anchor]()
    for column in _spread_out(requests, np.ones(requests.shape[1]), 3 + min(modes, 4)):
        wanted = requests[:, column]
        sized = sizer.cheapest(
            wanted, [own.sized.design for own in anchors[:1]], tries=_TRIES + 3 * (not anchors)
        )
        anchors = _passed_on(sizer, anchors, sized) + _anchors_for(sizer, wanted, sized)
    family = grown(Family(sizer, anchors + _often_missed(sizer, requests)), requests)
    # Another optimum shows only to a search from elsewhere.
    for columns in np.array_split(np.arange(min(requests.shape[1], 12)), 4):
        found = _better_optima(family, requests[:, columns])
        anchors = list(family.anchors)
        for wanted, better in found:
            anchors = _passed_on(sizer, anchors, better) + _anchors_for(sizer, wanted, better)
        if not found:
            break
        family = grown(Family(sizer, anchors), requests, effort=0.3)
    return family


def grown(family: Family, requests: Floats, effort: float = 1.0) -> Family:
    """With more anchors where these requests need them, up to a number in step with `effort`."""
    sizer = family.sizer
    if family.only_stock_sizes:
        return _with_exact_sizes(family, requests)
    modes = len(requests)
    most = len(family.anchors) + effort * (200 if modes == 1 or sizer.box.sizes else 30 * modes)
    errors, untried = _errors(family, requests), np.ones(requests.shape[1], dtype=bool)
    for _ in range(_ROUNDS):
        priorities = np.where(untried & stand_out(errors, tolerance(sizer), modes), errors, 0)
        room = min(most - len(family.anchors), 2 + len(family.anchors) / 4)
        if not priorities.any() or room < 1:
            break
        chosen = _spread_out(requests, priorities.clip(max=0.05), int(room), family.wanted)
        added = _sized_afresh(family, requests[:, chosen])
        before = family.look_up(requests).rows
        family, untried[chosen] = Family(sizer, [*family.anchors, *added]), False
        if (changed := family.look_up(requests).rows != before).any():
            errors[changed] = _errors(family, requests[:, changed])
    return Family(sizer, family.anchors, float(np.minimum(errors, 0.05).mean()))


def right_for_each(family: Family, requests: Floats) -> Family:
    """With anchors wherever one of these requests is off, however right the rest are.

    `grown` sees to that for one mode, and for stock sizes alone.
    """
    if family.only_stock_sizes or len(requests) == 1:
        return family
    for _ in range(_CHECKS_OF_EACH):
        errors = _errors(family, requests)
        errors[errors <= tolerance(family.sizer)] = 0
        if not errors.any():
            break
        family = with_anchors_where(family, requests, errors, _ADDED_A_CHECK)
    return family


def regrown(sizer: Sizer, wanted: Floats, designs: Sequence[Sized], requests: Floats) -> Family:
    """A new family for the requests, from designs that were sized for the columns of `wanted`."""
    anchors = [x for own in zip(wanted.T, designs, strict=True) for x in _anchors_for(sizer, *own)]
    return grown(Family(sizer, anchors), requests, effort=2)


def with_anchors_where(family: Family, requests: Floats, errors: Floats, most: int) -> Family:
    """With anchors at up to `most` of the requests that have an error, the largest first."""
    chosen = _spread_out(requests, errors, most, family.wanted)
    added = _sized_afresh(family, requests[:, chosen])
    return Family(family.sizer, [*family.anchors, *added], family.error)


def with_pinned(family: Family, wanted: Floats, sized: Sized) -> Family:
    """The family that gives this very design for this request."""
    return Family(family.sizer, [*family.anchors, pinned_anchor(wanted, sized)], family.error)


def size_like(family: Family, requests: Floats, *, tries: int = 0) -> list[Sized]:
    """The design for each request, sized afresh from the family's own."""
    stage = "sizing designs" + " from afar" * bool(tries)
    work = partial(_cheapest, family.sizer, tries)
    return family.sizer.model.each(work, _with_starts(family, requests), stage)


def _with_starts(family: Family, requests: Floats) -> list[Task]:
    guesses = family.dimensions(family.look_up(requests))
    return [
        (wanted, [guess, *_best_anchor(family, wanted)])
        for wanted, guess in zip(requests.T, guesses, strict=True)
    ]


def _cheapest(sizer: Sizer, tries: int, task: Task) -> Sized:
    return sizer.cheapest(*task, tries=tries)


def _often_missed(sizer: Sizer, requests: Floats) -> list[Anchor]:
    """Designs near the requests that few of them get: the lightest, and the rarer stock sizes."""
    low, high = requests.min(axis=1), requests.max(axis=1)
    if sizer.box.dimensions:
        near = (sizer.lightest.demands < high + 0.15).all()
        return [anchor_at(sizer, sizer.lightest.demands + _ASIDE, sizer.lightest)] if near else []
    demands = sizer.scan.demands.T
    rows = np.flatnonzero((demands <= high).all(axis=1) & (demands >= low).any(axis=1))
    found = sizer.scan.sized(rows) if len(rows) <= 100 else []
    return [anchor_at(sizer, own.demands, own) for own in found]


def _best_anchor(family: Family, wanted: Floats) -> list[Floats]:
    """The cheapest real design that meets the request, if it beats the family's answer."""
    ranks = catalogue.cost_ranks(family.costs)
    row = catalogue.choose(ranks, family.demands, wanted[:, None])[0]
    sized, given = family.anchors[row].sized, family.look_up(wanted[:, None])
    short = (given.demands[:, 0] > wanted + 1e-3).any()
    return [sized.design] if short or sized.objective < given.objectives[0] else []


def _errors(family: Family, requests: Floats) -> Floats:
    """For each request, the largest sign that the family's design is not the real optimum."""
    sizer, given = family.sizer, family.look_up(requests)
    real = sizer.figures(family.dimensions(given))
    excesses, short = given.demands - requests, family.short[:, given.rows]
    signs = [
        np.abs(real.objectives - given.objectives),
        # A mode with much to spare has no p_f to speak of, and may be less exact.
        *(np.abs(real.demands - given.demands) / np.maximum(1, -10 * excesses) ** 2),
        *np.where(short, -excesses, excesses),
        *real.violations,
    ]
    known = [anchor.sized for anchor in family.anchors] + sizer.scan.best_for(requests)
    known = [own for own in known if own.meets_constraints] + along_stock_sizes(family)
    objectives = np.array([own.objective for own in known])
    demands = np.column_stack([own.demands for own in known])
    rivals = catalogue.choose(catalogue.cost_ranks(objectives), demands, requests)
    meets = (demands[:, rivals] <= requests + catalogue.MEETS).all(axis=0)
    gains = np.maximum(given.objectives - objectives[rivals], excesses.max(axis=0))
    return np.max([*signs, meets * gains], axis=0).clip(0)


def _sized_afresh(family: Family, requests: Floats) -> list[Anchor]:
    work, tasks = partial(_new_anchors, family.sizer), _with_starts(family, requests)
    return [
        own for found in family.sizer.model.each(work, tasks, "adding designs") for own in found
    ]


def _new_anchors(sizer: Sizer, task: Task) -> list[Anchor]:
    wanted, starts = task
    best, guess = sizer.cheapest(wanted, starts, tries=0), starts[0]
    anchors = _anchors_for(sizer, wanted, best)
    if sizer.box.picks(guess) != sizer.box.picks(best.design):  # that branch promised too much
        anchors += _anchors_for(sizer, wanted, sizer.with_same_sizes(wanted, guess))
    return anchors


def _anchors_for(sizer: Sizer, wanted: Floats, sized: Sized) -> list[Anchor]:
    """One anchor; or on a kink, where it has no planes, also one a little aside."""
    anchors = [anchor_at(sizer, wanted, sized)]
    if anchors[0].pinned:
        aside = wanted + _ASIDE * stream(0, str(wanted)).uniform(-1, 1, len(wanted))
        anchors.append(anchor_at(sizer, aside, sizer.with_same_sizes(aside, sized.design)))
    return anchors


def _better_optima(family: Family, requests: Floats) -> list[tuple[Floats, Sized]]:
    """Those of the requests for which a wider search beats the family, each with its design."""
    if family.only_stock_sizes or not requests.size:
        return []
    given, found = family.look_up(requests), []
    shortfalls = np.maximum(given.demands - requests, 0).sum(axis=0)
    for column, sized in enumerate(size_like(family, requests, tries=_TRIES)):
        wanted = requests[:, column]
        cheaper = sized.objective < given.objectives[column] - tolerance(family.sizer)
        if cheaper or shortfalls[column] > sized.shortfall(wanted) + 1e-3:
            found.append((wanted, sized))
    return found


def _passed_on(sizer: Sizer, anchors: list[Anchor], sized: Sized) -> list[Anchor]:
    """The anchors, sized again from a design that may be a better optimum, while that helps."""
    if not sizer.box.dimensions or sizer.box.sizes:
        return anchors
    anchors, failures = list(anchors), 0
    distances = [np.abs(own.sized.demands - sized.demands).sum() for own in anchors]
    for row in np.argsort(distances, kind="stable"):
        wanted = anchors[row].wanted
        again = sizer.with_same_sizes(wanted, sized.design)
        if again.merit(wanted) < anchors[row].sized.merit(wanted) - tolerance(sizer):
            anchors[row], failures = anchor_at(sizer, wanted, again), 0
        elif (failures := failures + 1) > 2:
            break
    return anchors


def _with_exact_sizes(family: Family, requests: Floats) -> Family:
    sizer, known = family.sizer, {design.tobytes() for design in family.designs}
    needed = sizer.scan.best_for(requests)
    added = [anchor_at(sizer, x.demands, x) for x in needed if x.design.tobytes() not in known]
    return Family(sizer, [*family.anchors, *added])


def _spread_out(
    requests: Floats, priorities: Floats, count: int, anchors: Floats | None = None
) -> list[int]:
    """Up to `count` columns of high priority, none near another or an anchor."""
    reach = np.full(requests.shape[1], np.inf)  # to the nearest anchor
    for anchor in () if anchors is None else anchors.T:
        reach = np.minimum(reach, np.linalg.norm(requests - anchor[:, None], axis=0))
    priorities, chosen = priorities.copy(), list[int]()
    while len(chosen) < count and priorities.any():
        column = int(np.argmax(priorities * np.sqrt(np.minimum(reach, 1e3) + 1e-9)))
        distances = np.linalg.norm(requests - requests[:, column, None], axis=0)
        priorities[distances <= (0 if anchors is None else 0.7 * reach[column])] = 0
        reach = np.minimum(reach, distances)
        chosen.append(column)
    return chosen
