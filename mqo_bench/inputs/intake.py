"""Taking in a graph or a model, wherever it comes from."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.inputs import objects
from mqo_bench.inputs.format_table import COMPRESSION_SUFFIXES
from mqo_bench.inputs.model_objects import model_from_object
from mqo_bench.inputs.options import NO_WEIGHTS, InputOptions
from mqo_bench.model.labelled import COMPLEMENT, LabelledGraph
from mqo_bench.model.problems import MWIS, Problem


def take_in(given: Any, problem: str, options: InputOptions) -> LabelledGraph:
    """Return the graph that a solver is to see, its owner's labels, and notes on what was dropped."""
    problem = options.posed(problem).weighted_if(not options.ignores_vertex_weights)
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fspath(given), problem, options)
    if problem.is_a_model:
        loaded = model_from_object(given, problem.has_spins, options.file_format).settled(problem.has_spins, options)
    elif problem.has_vertex_weights and objects.has_vertex_attribute(given, options.weights):
        loaded = objects.graph_from_object(
            given, options.edge_rules(problem), options, vertex_attribute=options.weights
        )
        options = replace(options, weights=None)
    else:
        loaded = objects.graph_from_object(given, options.edge_rules(problem), options)
    return problem.pose(_with_weights(loaded, problem, options), complement=options.complement)


def name_of(given: Any, options: InputOptions) -> str:
    """Return what a run's record calls the input."""
    if not isinstance(given, str | os.PathLike):
        return "graph"
    name = "stdin" if os.fspath(given) == "-" else Path(given).name.encode(errors="replace").decode()
    if options.member is not None:
        name = f"{without_suffix(name)}-{options.member:03d}"
    return name + COMPLEMENT if options.complement else name


def without_suffix(file_name: str) -> str:
    path = Path(file_name)
    return (path.with_suffix("") if path.suffix in COMPRESSION_SUFFIXES else path).stem


def _from_file(path: str, problem: Problem, options: InputOptions) -> LabelledGraph:
    # The file readers are imported late, because they load Numba, which a call with a small object can do without.
    from mqo_bench.inputs.formats.reading import read_graph, read_model_file

    if problem.is_a_model:
        loaded = read_model_file(path, problem.has_spins, options)
    else:
        loaded = read_graph(path, options, options.edge_rules(problem))
    is_as_written = options.weights is None and not options.complement and options.edge_weight is None
    reference = (
        loaded.reference if is_as_written and (problem.has_vertex_weights or not loaded.vertex_weights) else None
    )
    loaded = _with_weights(loaded, problem, options)
    try:
        return replace(problem.pose(loaded, complement=options.complement), reference=reference)
    except InputError as error:
        raise error.prefixed(f"{path}: ") from None


def _with_weights(loaded: LabelledGraph, problem: Problem, options: InputOptions) -> LabelledGraph:
    if options.weights is None:
        if problem == MWIS and loaded.other_vertex_numbers:
            name = next(iter(loaded.other_vertex_numbers))
            doubt = f"the vertices have {name!r}, and nothing called 'weight'"
            raise ambiguous(doubt, {f"{name!r} as the weight": ("weights", name), "none": ("weights", NO_WEIGHTS)})
        return loaded
    bare = replace(loaded, graph=loaded.graph.with_vertex_weights(None), vertex_weights={}, vertex_weight_fault="")
    if options.ignores_vertex_weights:
        return bare
    if not problem.has_vertex_weights:
        raise InputError(f"{problem} has no vertex weights; the problems mwis, vertex-cover and clique have")
    if isinstance(options.weights, str) and options.weights in loaded.other_vertex_numbers:
        return replace(bare, vertex_weights=loaded.other_vertex_numbers[options.weights])
    from mqo_bench.inputs.formats.weights import with_weights

    return with_weights(bare, options)


def _starts_like_a_graph(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb'"(nodes|links|edges)"\s*:\s*\[', file.read(1 << 16)))


def graph_files(paths: list[Path]) -> list[Path]:
    """Expand folders into the files below them, passing over hidden ones and documentation."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and file.suffix.lower() not in (".md", ".rst", ".pdf", ".html", ".toml", ".py", ".sh")
            and (file.suffix.lower() != ".json" or _starts_like_a_graph(file))
            and file.stem.lower() not in ("readme", "license", "licence", "index")
        ]
        if not inside:
            raise InputError(f"{path}: the folder holds no graph files")
        found += inside
    return list(dict.fromkeys(found))
