"""A formula in DIMACS CNF, as its clause graph.

Each literal of each clause is a vertex, counted from 1. Those of a clause are joined, and so are opposite ones. The
formula is satisfiable exactly if there is an independent set with a vertex of every clause.
"""

from collections import defaultdict
from itertools import combinations, product

import numpy as np

from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.limits import check_size
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.tidying import tidy


def read_cnf(text: Text) -> LabelledGraph:
    clauses, places = list[list[int]]([[]]), defaultdict[int, list[int]](list)
    variables, promised, n = -1, 0, 0
    for place, line in text.lines():
        if (words := line.split())[:1] == ["%"]:  # SATLIB's files end with this and a stray 0
            break
        if words[:2] == ["p", "cnf"]:
            variables, promised = text.sizes(place, words[2:])
        elif words and not words[0].startswith("c"):
            for literal in (text.whole_number(place, word, "the literal") for word in words):
                if abs(literal) > variables:
                    raise text.error(place, f"the literal {literal} is not among those of a 'p cnf' line above it")
                if literal:
                    clauses[-1].append(n)
                    places[literal].append(n)
                    n += 1
                else:
                    clauses.append([])
    if len(clauses := [clause for clause in clauses if clause]) != promised or variables < 0:
        raise text.error(len(text.data), f"the header promises {promised:,} clauses, but there are {len(clauses):,}")
    opposed = [(own, places[-literal]) for literal, own in places.items() if literal > 0 and -literal in places]
    check_size(n, sum(len(clause) ** 2 / 2 for clause in clauses) + sum(len(a) * len(b) for a, b in opposed))
    edges = [pair for clause in clauses for pair in combinations(clause, 2)] + [
        pair for a, b in opposed for pair in product(a, b)
    ]
    ends = np.array(edges, np.int32).reshape(-1, 2)
    return tidy(range(1, n + 1), ends[:, 0], ends[:, 1], None, text.notes, text.rules)
