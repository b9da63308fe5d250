"""Annealing with moves of several flips, on a cost plus a price for each broken constraint.

A chain flips one variable, and then repairs each constraint that has become worse by the cheapest flip that helps it.
In a permutation, two rows can also be swapped directly, and along a chain of rows a segment is reversed or rotated.
Where choices open others, a site is opened, closed or moved together with all that it serves.
A move is accepted or undone as a whole. The price of a constraint rises while it is broken, and falls while it holds.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.rng import below, uniform
from mqo_bench.portfolio.search.layout import Grid, Layout, Listed, Sites, any_of, mark, save, violation

TEMPERATURE, COST, BEST, WORST_KEPT, FIGURES = range(5)
"""The places in `figures`, and their number. The cost includes the penalties of constraints that need not hold."""
FLIPS, TOUCHED, MUST_MEND, BLOCKS, COUNTS = range(5)
"""The places in `counts`. `MUST_MEND` counts the broken constraints that must hold."""
LONGEST_CHAIN = 12
_WINDOW = 64
"""A repair looks at no more members of a constraint."""
_REPAIRS_A_SUM = 0.6
"""The chance that a chain goes on for a constraint that is no count, and which one flip will seldom meet exactly."""
_MENDING_SHARE = 0.05
"""While constraints are broken, this share of the chains starts at one of them."""
_DIRECT_SHARE = 0.99
_SHARE_WITH_SITES, _SHARE_OF_SITE_MOVES = 0.95, 0.25
"""The other moves with sites give one group another option."""
_OPENING, _CLOSING, _NEARBY, _PASSED_OVER = 0.8, 0.8, 0.7, 0.4
"""The chances that a site move opens one; that it then closes one too, or else; that the two are near each other; and
that a look through a group's options passes over one."""
_MOVES_PER_BLOCK = 200
"""The temperature and the prices change between blocks."""
_MOVES_PER_LOOK = 64
"""At the clock."""
_PRICE_STEP, _TEMPERATURE_STEP = 0.05, 0.02
_RISE_WHILE_INFEASIBLE, _FALL_WHILE_FEASIBLE = 0.01, 0.02
"""Of all prices. A flow whose one loose end moves about is never broken at one constraint for long."""
_HUGE = 1e100
"""Where nothing is feasible, the temperature and the prices drive each other up."""
_LOWEST_PRICE, _HIGHEST_PRICE = 0.5, 1e5
"""In temperatures."""
_ROW_NEIGHBOURS = 3
"""A move along a chain lists two flips for each row, so a flip is coupled only to so many before it."""
_TOLERANCE = 1e-9


class State(NamedTuple):
    x: Array
    best: Array
    field: Array
    """What it would cost to set each variable, before the move in hand."""
    sums: Array
    prices: Array
    figures: Array
    rng: Array
    flips: Array
    is_flipped: Array
    touched: Array
    broken_before: Array
    """The move in hand: its flips, the constraints that they touch, and by how much each was broken, or else −1."""
    counts: Array
    column_in_row: Array
    broken: Listed
    changed: Listed
    """The variables that have been flipped since `best` was saved."""
    kept: Array
    kept_costs: Array
    """The best different points that were met, if the caller has made room for any."""


@inline
def _coupling(layout: Layout, u: int, v: int) -> float:
    if len(layout.couplings):
        return layout.couplings[u, v]
    rows = layout.coupled
    low, high = np.int64(rows.starts[v]), np.int64(rows.starts[v + 1])
    while low < high:
        middle = (low + high) // 2
        if rows.columns[middle] == u:
            return rows.values[middle]
        low, high = (middle + 1, high) if rows.columns[middle] < u else (low, middle)
    return 0.0


@inline
def _cost_of_flip(layout: Layout, state: State, v: int, first: int) -> float:
    """The flips of this move from the `first` on are those that may be coupled to v."""
    field = state.field[v]
    for i in range(first, state.counts[FLIPS] if len(layout.coupled.values) else 0):
        u = state.flips[i]
        field += _coupling(layout, u, v) * (2 * state.x[u] - 1)
    return field * (1 - 2 * state.x[v])


@step
def _flip(layout: Layout, state: State, v: int) -> None:
    rows, sign = layout.memberships, 1 - 2 * state.x[v]
    for e in range(rows.starts[v], rows.starts[v + 1]):
        c = rows.columns[e]
        if state.broken_before[c] < 0:
            state.broken_before[c], state.touched[state.counts[TOUCHED]] = violation(layout, c, state.sums[c]), c
            state.counts[TOUCHED] += 1
        state.sums[c] += sign * rows.values[e]
    state.x[v] += sign
    state.flips[state.counts[FLIPS]], state.is_flipped[v] = v, True
    state.counts[FLIPS] += 1


@inline
def _added_fine(layout: Layout, c: int, before: float, after: float) -> float:
    """`before` and `after` are by how much the constraint is broken."""
    return layout.fine[c] * (np.int64(after > 0) - np.int64(before > 0))


@inline
def _cheapest_repair(layout: Layout, state: State, c: int) -> np.int64:
    members, rows, best, least = layout.members, layout.memberships, np.int64(-1), np.inf
    first, size = np.int64(members.starts[c]), np.int64(members.starts[c + 1]) - np.int64(members.starts[c])
    wanted, offset = 1.0 if state.sums[c] < layout.lowest[c] else -1.0, below(state.rng, size)
    for i in range(size if size < _WINDOW else _WINDOW):
        at = np.uint64(first + offset + i - (size if offset + i >= size else 0))
        v = members.columns[at]
        sign = 1 - 2 * state.x[v]
        if sign * members.values[at] * wanted <= 0 or state.is_flipped[v]:
            continue
        change = _cost_of_flip(layout, state, v, np.int64(0))
        for e in range(rows.starts[v], rows.starts[v + 1]):
            other = rows.columns[e]
            before = violation(layout, other, state.sums[other])
            after = violation(layout, other, state.sums[other] + sign * rows.values[e])
            change += state.prices[other] * (after - before) + _added_fine(layout, other, before, after)
        if change < least:
            best, least = np.int64(v), change
    return best


@inline
def _next_to_repair(layout: Layout, state: State) -> int:
    """Return a constraint that the move has made worse, or −1 if there are none or too many to repair.

    Counts come first, and of them one that is too full.
    """
    found, urgency, worse = -1, 0, 0
    for i in range(state.counts[TOUCHED]):
        c = state.touched[i]
        if not layout.fine[c] and violation(layout, c, state.sums[c]) > state.broken_before[c]:
            worse += 1
            own = 1 + 2 * layout.is_count[c] + (state.sums[c] > layout.highest[c])
            if own > urgency:
                found, urgency = c, own
    if worse > LONGEST_CHAIN - state.counts[FLIPS] or (0 < urgency <= 2 and uniform(state.rng) > _REPAIRS_A_SUM):
        return -1
    return found


@step
def _chain(layout: Layout, state: State) -> float:
    """Each kind of move makes its flips, and returns what they add to the cost."""
    v, change = np.int64(-1), 0.0
    if state.broken.size[0] and uniform(state.rng) < _MENDING_SHARE:
        v = _cheapest_repair(layout, state, any_of(state.broken, state.rng))
    if v < 0:
        v = below(state.rng, len(state.x))
    while v >= 0:
        change += _add_flip(layout, state, v)
        c = _next_to_repair(layout, state)
        v = _cheapest_repair(layout, state, c) if c >= 0 else np.int64(-1)
    return change


@step
def _rearrange(layout: Layout, grid: Grid, state: State) -> float:
    """Swap two rows of the permutation, or along a chain of rows reverse or rotate all from one to the other."""
    size, change = len(grid.cells), 0.0
    first = below(state.rng, size - 1)
    length = 2 + below(state.rng, size - first - 1)
    if not grid.is_chain:
        first, other = below(state.rng, size), below(state.rng, size - 1)
        length = (other + (other >= first)) - first + 1
    last, turn = first + length - 1, 0
    if grid.is_chain and uniform(state.rng) < 0.3:
        turn = min(1 + below(state.rng, 3), length - 1)
        turn = turn if uniform(state.rng) < 0.5 else length - turn
    for i in range(length if grid.is_chain else 2):
        row = first + i if grid.is_chain else first + i * (last - first)
        source = first + (i + turn) % length if turn else first + last - row
        for column in (state.column_in_row[row], state.column_in_row[source]):
            if source != row:
                v, count = grid.cells[row, column], state.counts[FLIPS]
                closes_the_ring = row - first == size - 1
                change += _cost_of_flip(layout, state, v, 0 if closes_the_ring else max(0, count - _ROW_NEIGHBOURS))
                _flip(layout, state, v)
    return change


@step
def _add_flip(layout: Layout, state: State, v: int) -> float:
    change = _cost_of_flip(layout, state, v, np.int64(0))
    _flip(layout, state, v)
    return change


@step
def _fits(layout: Layout, sites: Sites, state: State, v: int) -> bool:
    """Tell whether taking an option makes no constraint worse but that of its own group."""
    rows, own = layout.memberships, sites.row_of[sites.group_of[v]]
    for e in range(rows.starts[v], rows.starts[v + 1]):
        c = rows.columns[e]
        if c != own and violation(layout, c, state.sums[c] + rows.values[e]) > violation(layout, c, state.sums[c]):
            return False
    return True


@inline
def _is_site(sites: Sites, v: int) -> bool:
    return bool(sites.followers.starts[v + 1] > sites.followers.starts[v])


@inline
def _is_on_offer(sites: Sites, state: State, v: int) -> bool:
    is_open = sites.site_of[v] < 0 or state.x[sites.site_of[v]] == 1
    return is_open and not state.x[v] and not state.is_flipped[v] and not _is_site(sites, v)


@step
def _choice(sites: Sites, state: State, group: int) -> np.int64:
    for e in range(sites.options.starts[group], sites.options.starts[group + 1]):
        if state.x[sites.options.columns[e]]:
            return np.int64(sites.options.columns[e])
    return np.int64(-1)


@inline
def _needs_a_choice(layout: Layout, sites: Sites, state: State, group: int) -> bool:
    c = sites.row_of[group]
    return bool(c >= 0 and state.sums[c] < layout.lowest[c] and not layout.fine[c])


@inline
def _gain_of_any(layout: Layout, sites: Sites, group: int) -> float:
    """Return what a group saves by having an option at all."""
    return layout.fine[sites.row_of[group]] if sites.row_of[group] >= 0 else 0.0


@step
def _serve(layout: Layout, sites: Sites, state: State, group: int) -> float:
    """Give a group without a choice its cheapest option that fits. If it needs one and none fits, take the cheapest."""
    is_needed, cheapest = _needs_a_choice(layout, sites, state, group), np.int64(-1)
    for e in range(sites.options.starts[group], sites.options.starts[group + 1]):
        v = np.int64(sites.options.columns[e])
        if not is_needed and sites.options.values[e] >= _gain_of_any(layout, sites, group):
            break
        if _is_on_offer(sites, state, v):
            if _fits(layout, sites, state, v):
                return _add_flip(layout, state, v)
            cheapest = v if cheapest < 0 else cheapest
    return _add_flip(layout, state, cheapest) if is_needed and cheapest >= 0 else 0.0


@step
def _close(layout: Layout, sites: Sites, state: State, site: int) -> float:
    change = _add_flip(layout, state, site)
    for e in range(sites.followers.starts[site], sites.followers.starts[site + 1]):
        v = np.int64(sites.followers.columns[e])
        if state.x[v] and not state.is_flipped[v]:
            change += _add_flip(layout, state, v) + _serve(layout, sites, state, sites.group_of[v])
    return change + (_serve(layout, sites, state, sites.group_of[site]) if sites.group_of[site] >= 0 else 0.0)


@step
def _attract(layout: Layout, sites: Sites, state: State, site: int) -> float:
    """Bring to a site that was just opened each group that gains by it and fits."""
    change = 0.0
    for e in range(sites.followers.starts[site], sites.followers.starts[site + 1]):
        v = np.int64(sites.followers.columns[e])
        group, cost = sites.group_of[v], sites.followers.values[e]
        choice = _choice(sites, state, group)
        if choice < 0:
            gains = _needs_a_choice(layout, sites, state, group) or cost < _gain_of_any(layout, sites, group)
        else:
            gains = cost < layout.linear[choice] and not state.is_flipped[choice] and not _is_site(sites, choice)
        if gains and _is_on_offer(sites, state, v) and _fits(layout, sites, state, v):
            change += (_add_flip(layout, state, choice) if choice >= 0 else 0.0) + _add_flip(layout, state, v)
    return change


@step
def _any_at(candidates: Array, state: State, value: int) -> np.int64:
    """Return one of these variables that has this value and is not yet part of the move, or −1."""
    for _ in range(4 * len(candidates)):
        v = np.int64(candidates[below(state.rng, len(candidates))])
        if state.x[v] == value and not state.is_flipped[v]:
            return v
    return np.int64(-1)


@inline
def _any_follower(sites: Sites, state: State, site: int) -> np.int64:
    return _any_at(sites.followers.columns[sites.followers.starts[site] : sites.followers.starts[site + 1]], state, 1)


@step
def _site_to_open(sites: Sites, state: State, closing: int) -> np.int64:
    """Prefer one that is cheap for a group which the closing site serves."""
    served = _any_follower(sites, state, closing) if closing >= 0 and uniform(state.rng) < _NEARBY else np.int64(-1)
    if served >= 0:
        group = sites.group_of[served]
        for e in range(sites.options.starts[group], sites.options.starts[group + 1]):
            site = sites.site_of[sites.options.columns[e]]
            if site >= 0 and not state.x[site] and uniform(state.rng) > _PASSED_OVER:
                return np.int64(site)
    return _any_at(sites.variables, state, 0)


@step
def _move_a_site(layout: Layout, sites: Sites, state: State) -> float:
    opens, change = uniform(state.rng) < _OPENING, 0.0
    closing = _any_at(sites.variables, state, 1) if not opens or uniform(state.rng) < _CLOSING else np.int64(-1)
    opening = _site_to_open(sites, state, closing) if opens else np.int64(-1)
    if opening >= 0:
        own = _choice(sites, state, sites.group_of[opening]) if sites.group_of[opening] >= 0 else np.int64(-1)
        if own >= 0 and not _is_site(sites, own):  # the site is itself an option, as a median serves its own point
            change += _add_flip(layout, state, own)
        change += _add_flip(layout, state, opening)
    if closing >= 0:
        change += _close(layout, sites, state, closing)
    return change + (_attract(layout, sites, state, opening) if opening >= 0 else 0.0)


@step
def _reassign(layout: Layout, sites: Sites, state: State) -> float:
    """Give a group another of its cheap options. If that overfills the site, another group leaves it."""
    group = below(state.rng, len(sites.row_of))
    choice = _choice(sites, state, group)
    if choice >= 0 and _is_site(sites, choice):
        return 0.0
    change = _add_flip(layout, state, choice) if choice >= 0 else 0.0
    for e in range(sites.options.starts[group], sites.options.starts[group + 1]):
        v = np.int64(sites.options.columns[e])
        if _is_on_offer(sites, state, v) and uniform(state.rng) > _PASSED_OVER:
            is_full = sites.site_of[v] >= 0 and not _fits(layout, sites, state, v)
            change += _add_flip(layout, state, v)
            leaving = _any_follower(sites, state, sites.site_of[v]) if is_full else np.int64(-1)
            if leaving >= 0:
                change += _add_flip(layout, state, leaving) + _serve(layout, sites, state, sites.group_of[leaving])
            return change
    return change + _serve(layout, sites, state, group)


@step
def _move_without_a_grid(layout: Layout, sites: Sites, state: State) -> float:
    if not len(sites.variables) or uniform(state.rng) > _SHARE_WITH_SITES:
        return _chain(layout, state)
    if uniform(state.rng) < _SHARE_OF_SITE_MOVES:
        return _move_a_site(layout, sites, state)
    return _reassign(layout, sites, state)


@step
def _read_permutation(grid: Grid, state: State) -> bool:
    """Fill `column_in_row`, and tell whether the grid holds a permutation."""
    size = len(grid.cells)
    for i in range(size):
        in_row = in_column = 0
        for j in range(size):
            in_row, in_column = in_row + state.x[grid.cells[i, j]], in_column + state.x[grid.cells[j, i]]
            if state.x[grid.cells[i, j]]:
                state.column_in_row[i] = j
        if in_row != 1 or in_column != 1:
            return False
    return size > 0


@inline
def _follow_permutation(grid: Grid, state: State) -> None:
    for i in range(len(grid.cells)):
        while not state.x[grid.cells[i, state.column_in_row[i]]]:
            state.column_in_row[i] = state.column_in_row[i] + 1 if state.column_in_row[i] + 1 < len(grid.cells) else 0


@step
def _keep(state: State, cost: float) -> None:
    """Put the present point in the place of the worst that is kept, unless it is there already."""
    worst = 0
    for k in range(len(state.kept)):
        if abs(state.kept_costs[k] - cost) <= _TOLERANCE * (abs(cost) + state.figures[TEMPERATURE]):
            v = 0
            while v < len(state.x) and state.kept[k, v] == state.x[v]:
                v += 1
            if v == len(state.x):
                return
        if state.kept_costs[k] > state.kept_costs[worst]:
            worst = k
    for v in range(len(state.x)):
        state.kept[worst, v] = state.x[v]
    state.kept_costs[worst] = state.figures[WORST_KEPT] = cost
    for k in range(len(state.kept)):
        state.figures[WORST_KEPT] = max(state.figures[WORST_KEPT], state.kept_costs[k])


@inline
def _undo(layout: Layout, state: State) -> None:
    for i in range(state.counts[FLIPS]):
        v = state.flips[i]
        sign = 2 * state.x[v] - 1
        state.x[v] -= sign
        for e in range(layout.memberships.starts[v], layout.memberships.starts[v + 1]):
            state.sums[layout.memberships.columns[e]] -= sign * layout.memberships.values[e]


@inline
def _accept(layout: Layout, state: State) -> None:
    for i in range(state.counts[FLIPS]):
        v = state.flips[i]
        sign = 2 * state.x[v] - 1
        mark(state.changed, v, True)
        for e in range(layout.coupled.starts[v], layout.coupled.starts[v + 1]):
            state.field[layout.coupled.columns[e]] += sign * layout.coupled.values[e]
    for i in range(state.counts[TOUCHED]):
        c = state.touched[i]
        mark(state.broken, c, not layout.fine[c] and violation(layout, c, state.sums[c]) > 0)


@step
def _settle(layout: Layout, state: State, cost: float) -> int:
    """Accept or undo the move in hand. Return 0 if it is undone, 2 if it is accepted uphill, and else 1."""
    figures, price, total, must_mend = state.figures, 0.0, state.figures[COST] + cost, state.counts[MUST_MEND]
    for i in range(state.counts[TOUCHED]):
        c = state.touched[i]
        after, before = violation(layout, c, state.sums[c]), state.broken_before[c]
        fine = _added_fine(layout, c, before, after)
        price += state.prices[c] * (after - before) + fine
        total += layout.penalty[c] * (after - before) * (after + before) + fine
        must_mend += layout.must_hold[c] * (np.int64(after > 0) - np.int64(state.broken.places[c] >= 0))
        state.broken_before[c] = -1
    if not must_mend and total < figures[WORST_KEPT] - _TOLERANCE * figures[TEMPERATURE]:
        _keep(state, total)
    is_the_best = not must_mend and total < figures[BEST] - _TOLERANCE * figures[TEMPERATURE]
    change = (cost + price) / figures[TEMPERATURE]
    is_accepted = is_the_best or change <= 0 or (change < 30 and uniform(state.rng) < math.exp(-change))
    if is_accepted:
        _accept(layout, state)
        figures[COST], state.counts[MUST_MEND] = total, must_mend
    else:
        _undo(layout, state)
    if is_the_best:
        figures[BEST] = total
        save(state.x, state.best, state.changed)
    for i in range(state.counts[FLIPS]):
        state.is_flipped[state.flips[i]] = False
    state.counts[FLIPS] = state.counts[TOUCHED] = 0
    return 0 if not is_accepted else 2 if change > _TOLERANCE else 1


@inline
def _adapt(layout: Layout, state: State, accepted: int, wanted: float, has_a_grid: bool) -> None:
    """The prices settle where all constraints hold for a good part of the time.

    On a grid they rise readily and fall only slowly, as the direct moves need a permutation.
    """
    heating = math.exp(_TEMPERATURE_STEP * max(-3.0, (wanted - accepted) / max(1.0, wanted)))
    temperature = state.figures[TEMPERATURE] = min(max(state.figures[TEMPERATURE] * heating, 1 / _HUGE), _HUGE)
    for i in range(state.broken.size[0]):
        c = state.broken.items[i]
        state.prices[c] = min(state.prices[c] * (1 + _PRICE_STEP), _HIGHEST_PRICE * temperature * layout.per_unit[c])
    # Many prices change in turn, so that a block takes no longer for them.
    count = len(state.prices)
    turns, drift = 1 + count // _MOVES_PER_BLOCK, -_PRICE_STEP / (1 + count)
    if state.counts[MUST_MEND] or (has_a_grid and state.broken.size[0]):
        drift += _RISE_WHILE_INFEASIBLE / turns
    elif not state.broken.size[0] and not has_a_grid:
        drift -= _FALL_WHILE_FEASIBLE / turns
    state.counts[BLOCKS] += 1
    for c in range(state.counts[BLOCKS] % turns, count, turns):
        unit = temperature * layout.per_unit[c]
        state.prices[c] = min(max(state.prices[c] * (1 + turns * drift), _LOWEST_PRICE * unit), _HIGHEST_PRICE * unit)


@hot
def anneal(
    layout: Layout, grid: Grid, sites: Sites, state: State, uphill_share: float, blocks: int, deadline: float
) -> None:
    """Steer the temperature so that this share of the moves is accepted uphill."""
    for _ in range(blocks):
        accepted, is_permutation = np.int64(0), _read_permutation(grid, state)
        for move in range(_MOVES_PER_BLOCK):
            is_direct = is_permutation and uniform(state.rng) < _DIRECT_SHARE
            cost = _rearrange(layout, grid, state) if is_direct else _move_without_a_grid(layout, sites, state)
            outcome = _settle(layout, state, cost)
            accepted += outcome == 2
            if outcome and is_direct:
                _follow_permutation(grid, state)
            elif outcome and len(grid.cells):
                is_permutation = _read_permutation(grid, state)
            if move % _MOVES_PER_LOOK == 0 and now() > deadline:
                return
        _adapt(layout, state, accepted, uphill_share * _MOVES_PER_BLOCK, len(grid.cells) > 0)
