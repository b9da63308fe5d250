"""A QUBO rewritten as a cost and constraints. It is the same function, whether or not its author meant them.

The penalty ½(u·x − β)² adds uᵢuⱼ to the coupling of each two of its variables. Two kinds of such a block are looked
for, and each is subtracted from the couplings so that the next can be seen:

- A count has coefficients of one size. It shows as a clique of strong and similar couplings, also under a cost.
- Any sum shows in the rows of two variables that are in nothing else, such as its slack bits. They are proportional.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.program import Constraints, Program
from mqo_bench.model.subgraphs import induced
from mqo_bench.portfolio.step import PENALTIES, Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.support.constraints import IN_DOUBT, TOO_LARGE, UNREAD

_EXACT = 1e-9
"""Numbers that differ by less than this share are taken as equal."""
_FEWEST_MEMBERS = 3
_SIMILAR, _STRONG = 0.2, 0.7
"""In shares of a count's own coupling: how far a cost may move one, and the least that belongs to the count."""
_WEAKEST_COUNT = 0.01
"""A clique of couplings so much weaker than every penalty found before it is part of the cost."""
_MOST_OVERLAPS = 8
"""How many counts two variables may share."""
_SECONDS_PER_TRY, _SECONDS_TO_PEEL_AN_ENTRY = 1e-4, 1e-8


class Square(NamedTuple):
    members: Array
    factors: Array
    """The entries of u."""
    is_exact: bool
    """False if its couplings also hold a cost, so that u is an estimate."""


def _level(sizes: Array) -> float:
    """Return the coupling that one count adds in a row. Where counts overlap, the largest is a multiple of it."""
    top = float(sizes.max())
    for overlaps in range(_MOST_OVERLAPS, 1, -1):
        multiples = sizes * overlaps / top
        multiples = multiples[multiples > 0.5]
        if np.abs(multiples - np.rint(multiples)).max() < _SIMILAR / 4 and multiples.min() < 1.5:
            return top / overlaps
    return top


def _grown_clique(is_joined: Array, first: int) -> Array:
    """Each new member is the one that keeps the most candidates."""
    members, candidates = [first], np.flatnonzero(is_joined[first])
    while len(candidates):
        degrees = is_joined[np.ix_(candidates, candidates)].sum(1)
        is_joined_to_all = degrees == len(candidates) - 1
        taken = candidates[is_joined_to_all] if is_joined_to_all.any() else candidates[[degrees.argmax()]]
        members += taken.tolist()
        candidates = candidates[is_joined[np.ix_(taken, candidates)].all(0)]
    return np.array(members)


def count_around(couplings: Array, i: int, *, may_overlap: bool) -> Square | None:
    """With `may_overlap`, two variables may share several counts."""
    row = couplings[i]
    if not row.any():
        return None
    level = _level(np.abs(row[row != 0])) if may_overlap else float(np.abs(row).max())
    near = np.flatnonzero(np.abs(row) >= _STRONG * level)
    signs = np.sign(row[near])
    is_joined = couplings[np.ix_(near, near)] * np.outer(signs, signs) >= _STRONG * level
    if not is_joined.any():
        return None
    # A pair that only one count holds leads to that count, and not to a mixture of two.
    overlaps = np.where(is_joined.any(1), np.rint(np.abs(row[near]) / level), np.inf)
    clique = _grown_clique(is_joined, int(overlaps.argmin()))
    members, signs = np.append(i, near[clique]), np.append(1, signs[clique])
    entries = (couplings[np.ix_(members, members)] * np.outer(signs, signs))[np.triu_indices(len(members), 1)]
    single = entries[entries < (2 - _STRONG) * level]
    level = float(np.median(single)) if len(single) else level
    errors = np.abs(entries / level - np.rint(entries / level))
    if np.median(errors) > _SIMILAR:
        return None
    return Square(members, signs * np.sqrt(level), bool(errors.max() < _EXACT))


def twins(couplings: Array) -> list[tuple[int, int]]:
    """List pairs of coupled variables whose other couplings are proportional, as two random sums of them are."""
    first, second = np.random.default_rng(0).uniform(1, 2, (2, len(couplings)))
    first_sums, second_sums, is_coupled = couplings @ first, couplings @ second, couplings != 0
    degrees = np.count_nonzero(is_coupled, axis=1)
    neighbourhoods = np.array(
        [hash(row.tobytes()) for row in np.packbits(is_coupled | np.eye(len(first), dtype=np.bool_), 1)]
    )
    _, group, sizes = np.unique(neighbourhoods, return_inverse=True, return_counts=True)
    strengths, pairs = np.einsum("ij,ij->i", couplings, couplings), []
    for s in np.flatnonzero((degrees >= _FEWEST_MEMBERS) & (sizes[group] > 1)).tolist():
        others = np.flatnonzero((group == group[s]) & is_coupled[s])
        shared = couplings[s, others]
        one_way = (first_sums[s] - shared * first[others]) * (second_sums[others] - shared * second[s])
        other_way = (second_sums[s] - shared * second[others]) * (first_sums[others] - shared * first[s])
        found = others[np.abs(one_way - other_way) < _EXACT / 100 * np.abs(one_way)]
        if len(found):  # one of another size says the most
            pairs.append((s, int(found[np.abs(strengths[found] - strengths[s]).argmax()])))
    return pairs


def sum_of_twins(couplings: Array, s: int, t: int) -> Square | None:
    members = np.flatnonzero(couplings[s])
    others = members[members != t]
    if not couplings[s, t] or len(others) < _FEWEST_MEMBERS - 1 or np.count_nonzero(couplings[t]) != len(members):
        return None
    ratios = couplings[t, others] / couplings[s, others]
    if not ratios[0] or np.ptp(ratios) > _EXACT * abs(ratios[0]) or (own_square := couplings[s, t] / ratios[0]) <= 0:
        return None
    return Square(np.append(s, members), np.append(own_square, couplings[s, members]) / np.sqrt(own_square), True)


class _Peeling:
    def __init__(self, couplings: Array, budget: Budget) -> None:
        self.couplings, self._budget, self.squares = couplings, budget, list[Square]()

    def _subtract(self, square: Square | None) -> bool:
        """Take a block out of the couplings, if that leaves less than there was."""
        if square is None or len(square.members) < _FEWEST_MEMBERS:
            return False
        place, products = np.ix_(square.members, square.members), np.outer(square.factors, square.factors)
        np.fill_diagonal(products, 0)
        before = self.couplings[place]
        after = np.where(np.abs(before - products) <= _EXACT * np.abs(products), 0, before - products)
        if np.vdot(after, after) >= np.vdot(before, before):
            return False
        self.couplings[place] = after
        self.squares.append(square)
        return True

    def take_sums(self, *, of_unlike_twins: bool) -> None:
        if not self._budget.spend(_SECONDS_TO_PEEL_AN_ENTRY * self.couplings.size):
            return
        for s, t in twins(self.couplings):
            if not self._budget.spend(_SECONDS_PER_TRY):
                return
            square = sum_of_twins(self.couplings, s, t)
            if square and of_unlike_twins:
                sizes = np.abs(square.factors[np.isin(square.members, (s, t))])
                square = square if np.ptp(sizes) > _EXACT * sizes[0] else None
            self._subtract(square)

    def take_counts(self, *, may_overlap: bool) -> None:
        """Variables of few couplings go first, as they are in few counts. A row is done once its strong ones are."""
        couplings = self.couplings
        levels = np.maximum(couplings.max(1), -couplings.min(1))
        if may_overlap:
            levels = np.array([_level(np.abs(row[row != 0])) if row.any() else 0.0 for row in couplings])
        weakest_sum = min((float((square.factors**2).min()) for square in self.squares), default=0.0)
        levels = np.maximum(levels, _WEAKEST_COUNT * weakest_sum)
        for i in np.argsort(np.count_nonzero(couplings, axis=1), kind="stable").tolist():
            while np.abs(couplings[i]).max() > _STRONG * levels[i] and self._budget.spend(_SECONDS_PER_TRY):
                if not self._subtract(count_around(couplings, i, may_overlap=may_overlap)):
                    break


def peel_squares(couplings: Array, budget: Budget, *, may_overlap: bool) -> list[Square]:
    """Subtract the blocks from the symmetric matrix `couplings`, in place. What is left is the cost."""
    peeling = _Peeling(couplings, budget)
    peeling.take_sums(of_unlike_twins=True)
    peeling.take_counts(may_overlap=may_overlap)
    peeling.take_sums(of_unlike_twins=False)
    return peeling.squares


LIBRARY = "scipy.sparse.linalg"
FEWEST_VARIABLES, MOST_VARIABLES = 28, 6500
"""Fewer are enumerated, and the matrix of more would take over a third of a gigabyte."""
_EXPLAINED, _CONVINCING = 0.5, 0.9
"""Constraints that hold less of the squared couplings are an accident, and for more no other reading is tried."""
_VARIABLES_GLANCED_AT, _NEIGHBOURS_GLANCED_AT = 6, 60
_SHARE_OF_A_GLANCE, _SHARE_OF_A_TRIANGLE = 0.15, 0.45
"""A glance is promising if a block around the variable holds this share of its strongest couplings, squared."""
_SECONDS_PER_GLANCE, _GLANCING_SHARE = 1e-3, 0.03
_SECONDS_PER_ENTRY = 3e-8
_LIKE_A_PENALTY = 0.7
"""A share of the coupling that a penalty adds. A tour's longest edge is often a half."""
_WHOLE = 1e-6
_MOST_DIVISIONS = 200


class Constraint(NamedTuple):
    """The penalty `weight`·(coefficients·x + slack − total)², where the slack bits cost nothing and are in no other."""

    members: Array
    coefficients: Array
    slack_bits: Array
    slack_coefficients: Array
    total: float
    weight: float

    @property
    def limits(self) -> tuple[float, float]:
        """Between these, the slack can make up for the sum of the members."""
        slack = self.slack_coefficients
        return self.total - slack[slack > 0].sum(), self.total - slack[slack < 0].sum()

    @property
    def is_one_hot(self) -> bool:
        return self.limits == (1, 1) and bool(np.all(self.coefficients == 1))

    def set_slack(self, x: Array) -> None:
        """Give the slack bits their best values. A negative one starts at 1, so that every change adds to the sum."""
        x[self.slack_bits] = self.slack_coefficients < 0
        missing = self.limits[1] - self.coefficients @ x[self.members]
        for bit in np.argsort(-np.abs(self.slack_coefficients)):
            if (size := abs(self.slack_coefficients[bit])) <= missing + 0.5:
                x[self.slack_bits[bit]] ^= True
                missing -= size


@dataclass(frozen=True)
class Structure:
    linear: Array
    couplings: Array
    """The cost, to be minimised. The matrix is symmetric, and each pair counts once."""
    constraints: list[Constraint]

    @cached_property
    def searched(self) -> Array:
        """The variables other than slack bits."""
        return np.setdiff1d(np.arange(len(self.linear)), [bit for each in self.constraints for bit in each.slack_bits])

    @cached_property
    def program(self) -> Program:
        """The same function, but for a constant, of the variables in `searched`. Its constraints need not hold."""
        found, searched = self.constraints, self.searched
        lowest, highest = np.array([each.limits for each in found]).reshape(-1, 2).T
        constraints = Constraints.summing(
            rows=np.repeat(np.arange(len(found)), [len(each.members) for each in found]),
            members=np.searchsorted(searched, np.concatenate([[], *(each.members for each in found)])),
            coefficients=np.concatenate([[], *(each.coefficients for each in found)]),
            lowest=lowest,
            highest=highest,
            names=[""] * len(found),
        )
        places = np.flatnonzero(self.couplings.ravel() != 0)  # slack bits have no couplings
        rows, columns = np.divmod(places, len(self.linear))
        return Program(
            len(searched),
            indptr=np.searchsorted(rows, np.append(searched, len(self.linear))),
            indices=(np.cumsum(np.isin(np.arange(len(self.linear)), searched)) - 1)[columns].astype(np.int32),
            weights=-self.couplings.ravel()[places],
            vertex_weights=-self.linear[searched],
            constraints=replace(constraints, penalty=np.array([each.weight for each in found], np.float64)),
        )

    def as_cut(self, chosen: Array) -> Array:
        """Turn a point of `program` into a cut of the model's graph, with the slack bits at their best."""
        cut = np.zeros(len(self.linear) + 1, np.bool_)
        cut[self.searched] = chosen
        for constraint in self.constraints:
            if len(constraint.slack_bits):
                constraint.set_slack(cut)
        return cut

    def is_certain(self) -> bool:
        """Tell whether the constraints can be taken for the author's, and not just for one way to write the function.

        A term of the cost that is as large as a penalty may be a constraint that was missed, or a misread one.
        """
        weakest = np.full(len(self.linear), np.inf)
        for each in self.constraints:
            weakest[each.members] = np.minimum(weakest[each.members], 2 * each.weight * np.abs(each.coefficients))
        is_constrained = np.isfinite(weakest)
        weakest[~is_constrained] = weakest.min()
        largest = np.maximum(self.couplings.max(axis=1), -self.couplings.min(axis=1))
        return bool(np.all(np.maximum(largest, np.abs(self.linear)) < _LIKE_A_PENALTY * weakest))

    def describe(self, x: Array) -> dict[str, int]:
        """Count the constraints by kind, and those that the variables `x` break, whatever their slack bits are."""
        kinds = Counter(
            "inequalities" if len(each.slack_bits) else "one_hot" if each.is_one_hot else "equations"
            for each in self.constraints
        )
        constraints = self.program.constraints
        broken = np.count_nonzero(constraints.violations(constraints.sums(x[self.searched])) > 0.5)
        return {**kinds, "slack_bits": len(self.linear) - len(self.searched), "broken": int(broken)}


def _is_promising_around(graph: Graph, v: int) -> bool:
    _, neighbours, weights = graph.entries(v, v + 1)
    sizes = np.where(neighbours == graph.n - 1, 0, np.abs(weights))
    near = neighbours[np.argsort(-sizes, kind="stable")[: min(_NEIGHBOURS_GLANCED_AT, np.count_nonzero(sizes))]]
    couplings = induced(graph, np.append(v, near)).matrix()
    for may_overlap in (False, True):
        square = count_around(couplings, 0, may_overlap=may_overlap)
        share = (couplings[0, square.members] ** 2).sum() / (couplings[0] ** 2).sum() if square else 0
        if square and share > (_SHARE_OF_A_GLANCE if len(square.members) > 3 else _SHARE_OF_A_TRIANGLE):
            return True
    return any(sum_of_twins(couplings, s, t) for s, t in twins(couplings)[:1])


def is_promising(graph: Graph, budget: Budget) -> bool:
    """Glance at a few variables, so that a QUBO without constraints loses next to no time."""
    budget = budget.part(_GLANCING_SHARE * budget.left())
    sample = np.linspace(0, graph.n - 2, _VARIABLES_GLANCED_AT).astype(int).tolist()
    sample[0] = int(graph.absolute_degrees[:-1].argmax())
    return any(budget.spend(_SECONDS_PER_GLANCE) and _is_promising_around(graph, v) for v in sample)


def _unit(factors: Array) -> float | None:
    """Return the largest number of which all factors are whole multiples, if there is a plausible one."""
    for divisions in range(1, _MOST_DIVISIONS):
        multiples = factors * divisions / np.abs(factors).min()
        if np.abs(multiples - np.rint(multiples)).max() < _WHOLE:
            return float(np.abs(factors).min() / divisions)
    return None


def _slack_of(square: Square, linear: Array, is_alone: Array) -> tuple[Array, float] | None:
    """Return which members are slack bits, and β. Having no cost, they all imply the same β, and they fill a range."""
    factors, candidates = square.factors, np.flatnonzero(is_alone[square.members])
    implied = factors[candidates] / 2 - linear[square.members[candidates]] / factors[candidates]
    best = None
    for first in np.argsort(np.abs(factors[candidates]))[:_NEIGHBOURS_GLANCED_AT]:
        unit = abs(factors[candidates[first]])
        agreeing = candidates[np.abs(implied - implied[first]) < _WHOLE * unit]
        agreeing = agreeing[np.argsort(np.abs(factors[agreeing]))]
        sizes = np.abs(factors[agreeing]) / unit
        leaves_no_gap = (sizes <= 1 + _WHOLE + np.cumsum(sizes) - sizes) & (np.abs(sizes - np.rint(sizes)) < _WHOLE)
        bits = agreeing[np.logical_and.accumulate(leaves_no_gap)]
        is_whole = abs(implied[first] / unit - round(implied[first] / unit)) < _WHOLE
        is_plausible = len(bits) and (is_whole or sizes[len(bits) - 1] > 1.5)
        if is_plausible and (best is None or len(bits) > len(best[0])):
            best = bits, float(implied[first])
    return best


def _fitted_totals(squares: list[Square], unexplained: Array) -> Array:
    """Fit each β to the linear terms. Of equal fits the shortest is taken, as only for it can all sums be met."""
    from scipy.sparse import csc_array, linalg

    starts = np.cumsum([0, *(len(square.members) for square in squares)])
    factors, members = (np.concatenate(parts) for parts in zip(*((s.factors, s.members) for s in squares), strict=True))
    matrix = csc_array((factors, members, starts), (len(unexplained), len(squares)))
    return np.asarray(linalg.lsqr(matrix, -unexplained, atol=1e-12, btol=1e-12, conlim=1e12)[0])


def _equation(square: Square, fitted: float, local_minimum: Array) -> Constraint:
    unit = _unit(square.factors)
    scale = unit or float(np.abs(square.factors).min())
    coefficients, total = square.factors / scale, fitted / scale
    if unit:
        coefficients, total = np.rint(coefficients), float(round(total))
    if not square.is_exact and abs(total) > 1:  # a slight error in u moves a large fitted count
        total = float(coefficients @ local_minimum[square.members])
    return Constraint(square.members, coefficients, np.zeros(0, np.int64), np.zeros(0), total, scale**2 / 2)


def _inequality(square: Square, bits: Array, beta: float) -> Constraint:
    unit, is_slack = abs(square.factors[bits[0]]), np.isin(np.arange(len(square.members)), bits)
    numbers = np.append(square.factors, beta) / unit
    numbers = np.where(np.abs(numbers - np.rint(numbers)) < _WHOLE, np.rint(numbers), numbers)
    members, coefficients = square.members, numbers[:-1]
    return Constraint(
        members[~is_slack], coefficients[~is_slack], members[is_slack], coefficients[is_slack], numbers[-1], unit**2 / 2
    )


def _take_out(linear: Array, constraint: Constraint) -> None:
    members = np.append(constraint.members, constraint.slack_bits)
    coefficients = np.append(constraint.coefficients, constraint.slack_coefficients)
    linear[members] -= constraint.weight * coefficients * (coefficients - 2 * constraint.total)


def _as_constraints(squares: list[Square], linear: Array, couplings: Array, local_minimum: Array) -> list[Constraint]:
    """Give each block its total and its slack, and take their part out of `linear`."""
    memberships = np.bincount(np.concatenate([square.members for square in squares]), minlength=len(linear))
    is_alone = (memberships == 1) & ~couplings.any(1)
    slacks = [_slack_of(square, linear, is_alone) for square in squares]
    constraints = [_inequality(square, *slack) for square, slack in zip(squares, slacks, strict=True) if slack]
    for constraint in constraints:
        _take_out(linear, constraint)
    if others := [square for square, slack in zip(squares, slacks, strict=True) if not slack]:
        unexplained = linear.copy()
        for square in others:
            unexplained[square.members] -= square.factors**2 / 2
        for square, fitted in zip(others, _fitted_totals(others, unexplained), strict=True):
            constraints.append(_equation(square, fitted, local_minimum))
            _take_out(linear, constraints[-1])
    return constraints


def _descent(graph: Graph) -> Array:
    """Return the variables at a local minimum, reached from all zeros by the best flips."""
    spins, field = np.ones(graph.n), graph.weighted_degrees.astype(np.float64)
    for _ in range(graph.n):
        if (gains := (spins * field)[:-1]).max() <= 0:
            break
        v = int(gains.argmax())
        _, neighbours, weights = graph.entries(v, v + 1)
        spins[v] *= -1
        field[neighbours] += 2 * spins[v] * weights
    return spins[:-1] < 0


def _peeled(graph: Graph, budget: Budget, *, may_overlap: bool) -> tuple[Structure, float] | None:
    """Return a structure, and the share of the squared couplings that it explains."""
    if not budget.spend(_SECONDS_PER_ENTRY * graph.n**2):
        return None
    whole = plain_structure(graph)
    linear, couplings, before = whole.linear, whole.couplings, np.vdot(whole.couplings, whole.couplings)
    squares = peel_squares(couplings, budget, may_overlap=may_overlap)
    if not squares or (explained := 1 - np.vdot(couplings, couplings) / before) < _EXPLAINED:
        return None
    return Structure(linear, couplings, _as_constraints(squares, linear, couplings, _descent(graph))), float(explained)


def plain_structure(graph: Graph) -> Structure:
    """Read a graph as the cut of a QUBO, whose last vertex stands for 0. Minus a cut is xᵀAx − d·x."""
    couplings = np.zeros((graph.n - 1, graph.n - 1))
    for start, stop in graph.row_blocks():
        rows, columns, weights = graph.entries(start, stop)
        is_pair = np.maximum(rows, columns) < graph.n - 1
        couplings[rows[is_pair], columns[is_pair]] = 2 * weights[is_pair]
    return Structure(-graph.weighted_degrees[:-1].astype(np.float64), couplings, [])


def find_structure(graph: Graph, budget: Budget) -> Structure | None:
    """A strong coupling may be one count's, or several counts'. The reading that leaves the least cost is taken."""
    if not FEWEST_VARIABLES < graph.n <= MOST_VARIABLES or not is_promising(graph, budget):
        return None
    apart = _peeled(graph, budget, may_overlap=False)
    if apart and apart[1] > _CONVINCING:
        return apart[0]
    readings = [found[0] for found in (apart, _peeled(graph, budget, may_overlap=True)) if found]
    return min(
        readings,
        key=lambda each: float(each.linear @ each.linear + np.vdot(each.couplings, each.couplings) / 2),
        default=None,
    )


class FindConstraints(Step):
    """They name the model's own variables, which a reduction would not keep, so a schedule without any follows."""

    name = "constraints"
    imports = (LIBRARY,)

    def applies(self, sub: Subproblem) -> bool:
        return sub.run.asked_as in ("qubo", "ising") and sub.graph.n > FEWEST_VARIABLES

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if sub.graph.n > MOST_VARIABLES:
            sub.run.note(**{UNREAD: TOO_LARGE})
        elif structure := find_structure(sub.graph, budget):
            sub.structure = structure
            sub.restart(PENALTIES)


def describe_constraints(sub: Subproblem) -> None:
    """Record what the user should know of the answer."""
    run, structure = sub.run, sub.structure
    if structure and run.solution is not None and structure.is_certain():
        run.note(constraints=structure.describe(run.solution[:-1] != run.solution[-1]))
    elif structure:
        run.note(**{UNREAD: IN_DOUBT})
    elif UNREAD in run.details and run.is_proved and not is_promising(run.graph, ample()):
        del run.details[UNREAD]  # a solved model with no sign of a penalty deserves no warning
