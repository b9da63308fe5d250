"""Whether the solvers of a set really differ: paired tests, and mean ranks as Demšar (2006) compares them."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mqo_bench.report.claim_tables import p_text
from mqo_bench.report.graph_sets import Entrant, GraphSet
from mqo_bench.report.statistics import LEVEL, Estimate, differences, holm
from mqo_bench.report.tables import Cell, Table, number

_MOST_PAIRS_SHOWN = 10
"""Those of five solvers. Of more, the table shows only the pairs that the best mean is in."""
_FEWEST_TO_RANK = 3
_SIGNIFICANT_DIGITS = 10
"""Values that agree so far are one value, summed in another order."""


class Pair(NamedTuple):
    first: Entrant
    second: Entrant
    difference: Estimate
    p_value: float
    """Corrected for the number of pairs."""


class Ranking(NamedTuple):
    mean_ranks: dict[str, float]
    critical_difference: float
    """Two mean ranks that lie further apart differ significantly, by Nemenyi's test."""
    p_value: float
    """Of Friedman's test that all solvers are alike."""


def _comparable(graphs: GraphSet) -> list[Entrant]:
    has_pairs = graphs.has_common_graphs and len(graphs.graphs) > 1
    return [entrant for entrant in graphs.entrants if entrant.values and has_pairs]


def _values(graphs: GraphSet, entrant: Entrant) -> np.ndarray:
    assert entrant.values is not None
    return np.array([float(f"{entrant.values[key]:.{_SIGNIFICANT_DIGITS}g}") for key in graphs.graphs])


def pairs(graphs: GraphSet, against: str | None) -> list[Pair]:
    """Test each line against the one that is named, or else each two lines that had the same budget."""
    entrants = _comparable(graphs)
    if rival := next((each for each in entrants if each.title == against), None):
        chosen = [(each, rival) for each in entrants if each is not rival]
    else:
        best_first = sorted(entrants, key=lambda each: -graphs.sense * _values(graphs, each).mean())
        chosen = [(first, second) for first, second in combinations(best_first, 2) if first.budget == second.budget]
    leads = [Estimate.of(differences(*(_values(graphs, each).tolist() for each in pair))) for pair in chosen]
    p_values = holm([lead.p_value() for lead in leads])
    return [Pair(*pair, lead, p) for pair, lead, p in zip(chosen, leads, p_values, strict=True)]


def ranking(graphs: GraphSet) -> Ranking | None:
    """Rank the solvers on each graph, if there are several and all had one budget."""
    entrants = _comparable(graphs)
    if len(entrants) < _FEWEST_TO_RANK or len({each.budget for each in entrants}) > 1:
        return None
    from scipy import stats

    values = np.array([_values(graphs, each) for each in entrants])
    solvers, count = values.shape
    ranks = stats.rankdata(-graphs.sense * values, axis=0).mean(axis=1)
    quantile = stats.studentized_range.ppf(1 - LEVEL, solvers, math.inf) / math.sqrt(2)
    critical = quantile * math.sqrt(solvers * (solvers + 1) / (6 * count))
    p_value = 1.0 if (values == values[0]).all() else stats.friedmanchisquare(*values).pvalue
    return Ranking(dict(zip((each.title for each in entrants), ranks.tolist(), strict=True)), critical, float(p_value))


def _row(graphs: GraphSet, pair: Pair) -> list[Cell]:
    difference, margin = pair.difference.mean, pair.difference.margin
    interval = f"{number(difference - margin, '+')} to {number(difference + margin, '+')}"
    ahead = pair.first if graphs.sense * difference > 0 else pair.second
    texts = (graphs.name_of(pair.first), graphs.name_of(pair.second), number(difference, "+"), interval)
    verdict = graphs.name_of(ahead) if pair.p_value < LEVEL else "undecided"
    return list(map(Cell, (*texts, p_text(pair.p_value), verdict)))


def paired_tables(graphs: GraphSet, against: str | None) -> list[Table]:
    if not (tested := pairs(graphs, against)):
        return []
    notes = [f"Student's t-test on the pairs of values. p is corrected for {len(tested)} such tests (Holm)."]
    if len(tested) == 1:
        notes = ["Student's t-test on the pairs of values."]
    if len(tested) > _MOST_PAIRS_SHOWN and against is None:
        tested = [pair for pair in tested if pair.first is tested[0].first]
        notes.append("Only the pairs with the best mean are shown. --against picks another line.")
    if ranked := ranking(graphs):
        order = sorted(ranked.mean_ranks.items(), key=lambda item: item[1])
        notes.append(
            f"Mean ranks: {', '.join(f'{title} {rank:.2f}' for title, rank in order)}. The critical difference is "
            f"{ranked.critical_difference:.2f} (Nemenyi), and Friedman's p is {p_text(ranked.p_value)}."
        )
    header = ["solver", "against", "difference", "95% interval", "p", "better"]
    return [Table("Graph by graph", header, [_row(graphs, pair) for pair in tested], notes)]
