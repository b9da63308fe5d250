"""The random graph families: their options, checked before anything is generated."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.model.graph import EVERY_PAIR_UP_TO, Graph, check_dense_size, check_size
from mqo_bench.support.spelling import option

Options = dict[str, Any]

OPTIONS = {"n": int, "d": float, "p": float, "m": int, "p_in": float, "p_out": float, "blocks": int}
OPTIONS |= {"cliques": int, "clique_size": int, "tightness": float}
OPTIONS |= {"n_max": int, "cliques_max": int, "clique_size_max": int}
_TIGHTNESS_RANGE = (0.3, 1.0)
_MOST_RB_SHAPES = 10**6


@dataclass(frozen=True)
class Family:
    """A family with all its options settled. With a seed it is one graph."""

    family: str
    options: Options
    n: int
    title: str
    bytes_needed: float
    """Roughly, to generate it."""

    @property
    def name(self) -> str:
        return "-".join([self.family, *(f"{key.replace('_', '')}{value:.12g}" for key, value in self.options.items())])

    @property
    def is_set(self) -> bool:
        """Whether each seed also draws the size, as in the sets of the learning literature. `n` is then the largest."""
        return "n_max" in self.options

    @property
    def expected_edges(self) -> float:
        """Roughly. Model RB counts its cliques alone."""
        options, n = self.options, self.n
        if self.family == "ba":
            return float(options["m"] * (n - options["m"]))
        if self.family == "sbm":
            return float(n * n / 2 * (options["p_out"] + (options["p_in"] - options["p_out"]) / options["blocks"]))
        return float(n / 2 * (options.get("d") or n * options.get("p", 0) or options.get("clique_size", 0)))

    def member(self, seed: int) -> "Family":
        """Return the family of one size that a set has for this seed."""
        options, draws = dict(self.options), np.random.RandomState(seed)  # a stream that is promised never to change
        if self.family == "rb":
            shapes = _rb_shapes(options)
            cliques, size = shapes[draws.randint(len(shapes))]
            return _rb({"cliques": cliques, "clique_size": size, "tightness": draws.uniform(*_TIGHTNESS_RANGE)})
        options["n"] = int(draws.randint(options["n"], options.pop("n_max") + 1))
        return settle(self.family, options)

    def generate(self, seed: int) -> Graph:
        from mqo_bench.model import generators

        if self.is_set:
            return self.member(seed).generate(seed)
        values = list(self.options.values())
        if self.family == "er":
            return generators.erdos_renyi(
                self.n, self.options.get("p", self.options.get("d", 0) / max(1, self.n)), seed
            )
        rb = generators.model_rb if "tightness" in self.options else generators.joined_cliques
        by_family: dict[str, Callable[..., Graph]]
        by_family = {"ba": generators.barabasi_albert, "sbm": generators.stochastic_blocks, "rb": rb}
        return by_family[self.family](*values, seed)


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


def _take(given: Options, family: str, key: str, default: Any = None) -> Any:
    value = given.pop(key, default)
    _need(value is not None, f"{family} graphs need --{key.replace('_', '-')}")
    _need(value >= 0, f"{key} must be 0 or more, not {value:g}")
    return value


def _er(given: Options) -> Family:
    n = _take(given, "er", "n")
    _need("p" not in given or "d" not in given, f"give either {option('d')} or {option('p')}, not both")
    if "p" in given:
        p = _take(given, "er", "p")
        _need(p <= 1, f"p is a probability, so must be at most 1, not {p:g}")
        d, options, title = p * n, {"n": n, "p": p}, f"ER ({n}, p = {p:g})"
    else:
        _need("d" in given, f"er graphs need {option('d')} or {option('p')}")
        d = _take(given, "er", "d")
        _need(d < n or d == 0, f"d must be below n, but d = {d:g} and n = {n}")
        options, title = {"n": n, "d": d}, f"ER ({n}, {d:g})"
    check_size(n, 0 if n <= EVERY_PAIR_UP_TO else n * d / 2)
    return Family("er", options, n, title, n * n / 4 if n <= EVERY_PAIR_UP_TO else 13 * n * d + 40 * n)


def _ba(given: Options) -> Family:
    n = _take(given, "ba", "n")
    links = _take(given, "ba", "d" if "d" in given and "m" not in given else "m")
    _need(
        1 <= links < n and links == int(links),
        f"a new vertex needs a whole number of edges below n = {n}, not {links:g}",
    )
    edges = int(links) * (n - int(links))
    check_size(n, edges)
    return Family("ba", {"n": n, "m": int(links)}, n, f"BA ({n}, {links:g})", min(28 * edges, 4 * edges + n * n / 2))


def _sbm(given: Options) -> Family:
    n, blocks, p_out = _take(given, "sbm", "n"), _take(given, "sbm", "blocks", 2), _take(given, "sbm", "p_out", 0.05)
    _need(1 <= blocks <= n, f"blocks must be from 1 to n = {n}, not {blocks}")
    check_dense_size(n)
    if "d" in given and "p_in" not in given:
        d = _take(given, "sbm", "d")
        p_in = round((d / n - p_out) * blocks + p_out, 12)
        _need(0 <= p_in <= 1, f"no p_in gives a mean degree of {d:g} with n = {n} and p_out = {p_out:g}")
    else:
        p_in = _take(given, "sbm", "p_in")
    _need(p_in <= 1 and p_out <= 1, f"p_in and p_out must be at most 1, not {p_in:g} and {p_out:g}")
    title = f"SBM ({n}, {p_in:g}, {p_out:g}{'' if blocks == 2 else f', {blocks} blocks'})"
    return Family("sbm", {"n": n, "blocks": blocks, "p_in": p_in, "p_out": p_out}, n, title, n * n / 4)


def _rb(given: Options) -> Family:
    n = given.pop("n", None)
    size = _take(given, "rb", "clique_size", n // max(1, given["cliques"]) if n and "cliques" in given else 100)
    _need(size >= 1, f"clique_size must be 1 or more, not {size}")
    cliques = _take(given, "rb", "cliques", n and n // size)
    _need(
        n in (None, cliques * size),
        f"n = {n} is not cliques × clique_size = {cliques} × {size}; set {option('clique_size')}",
    )
    _need(cliques >= 2, f"rb graphs need at least 2 cliques, not {cliques}")
    n, shape = cliques * size, {"cliques": cliques, "clique_size": size}
    check_dense_size(n)
    if "tightness" in given:
        p = _take(given, "rb", "tightness")
        _need(0.001 <= p < 1, f"tightness must be in [0.001, 1), not {p:g}")
        return Family(
            "rb", shape | {"tightness": p}, n, f"Model RB ({cliques} × {size}, {p:g})", 200 * n * size / p**0.5
        )
    d = _take(given, "rb", "d")
    _need(size - 1 <= d <= n - 1, f"d must be from clique_size - 1 = {size - 1} to n - 1 = {n - 1}, not {d:g}")
    return Family("rb", shape | {"d": d}, n, f"RB ({cliques} × {size}, {d:g})", n * n / 4)


def _rb_shapes(options: Options) -> list[tuple[int, int]]:
    """List the numbers and sizes of cliques that give a number of vertices in the range."""
    counts = range(options["cliques"], options["cliques_max"] + 1)
    sizes = range(options["clique_size"], options["clique_size_max"] + 1)
    _need(len(counts) * len(sizes) <= _MOST_RB_SHAPES, "the ranges of cliques and clique_size are too wide")
    return [(count, size) for count, size in product(counts, sizes) if options["n"] <= count * size <= options["n_max"]]


def _set(family: str, given: Options) -> Family:
    n, n_max = _take(given, family, "n"), _take(given, family, "n_max")
    _need(n <= n_max, f"n_max must be at least n = {n}, not {n_max}")
    options, title = {"n": n, "n_max": n_max}, f"{family.upper()}-[{n}-{n_max}]"
    if family == "rb":
        for key in ("cliques", "cliques_max", "clique_size", "clique_size_max"):
            _need(key in given, f"a set of rb graphs needs {key}, which only an experiment file can give")
            options[key] = _take(given, family, key)
        _need(options["cliques"] >= 2 and options["clique_size"] >= 1, "rb graphs need 2 cliques or more")
        _need(bool(_rb_shapes(options)), f"no such cliques make {n} to {n_max} vertices")
        check_dense_size(n_max)
        return Family(family, options, n_max, title, 400 * n_max * options["clique_size_max"])
    _need(family != "sbm", f"{option('n_max')} does not apply to sbm graphs")
    FAMILIES[family](given | {"n": n})  # the other options must suit the smallest too
    given["n"] = n_max
    largest = FAMILIES[family](given)
    others = {key: value for key, value in largest.options.items() if key != "n"}
    title += "".join(f", {key} = {value:g}" for key, value in others.items())
    return Family(family, options | others, n_max, title, largest.bytes_needed)


FAMILIES = {"er": _er, "ba": _ba, "sbm": _sbm, "rb": _rb}


def settle(family: str, options: Options) -> Family:
    """Check a family's options and fill in their defaults. Options that are None count as not given."""
    if family not in FAMILIES:
        raise unknown("graph family", family, FAMILIES)
    given = {key: value for key, value in options.items() if value is not None}
    settled = _set(family, given) if "n_max" in given else FAMILIES[family](given)
    for key in given:
        raise InputError(f"{option(key)} does not apply to these {family} graphs")
    return settled
