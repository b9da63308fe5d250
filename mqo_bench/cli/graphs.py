"""`mqo-bench generate` and `mqo-bench fetch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError
from mqo_bench.support.messages import FAILED, say

if TYPE_CHECKING:
    from mqo_bench.model.families import Family


def _members_of(name: str, seeds: str | None) -> "dict[str, tuple[Family, int]]":
    """Return an experiment's random graphs, by the names of their files."""
    from mqo_bench.bench.catalogue import find_experiments
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.scoring import member_name

    members = {
        member_name(row.family, seed, experiment): (row.family, seed)
        for experiment in find_experiments(name)
        for row in experiment.rows
        if row.family
        for seed in (row.seeds if seeds is None else parse_seeds(seeds))
    }
    if not members:
        raise InputError(f"{name} has no random graphs; 'mqo-bench fetch' downloads the public ones")
    return members


def _write_set(members: "dict[str, tuple[Family, int]]", folder: Path, file_format: str | None) -> None:
    from mqo_bench.bench.instances import check_memory
    from mqo_bench.inputs.formats.writers import output_format, usual_suffix, write_graph

    file_format = output_format(folder, file_format or "edgelist")
    paths = [folder / f"{name}{usual_suffix(file_format)}" for name in members]
    o.check_output(paths[0])
    for family in {family.name: family for family, _ in members.values()}.values():
        check_memory(family)
    for path, (family, seed) in zip(paths, members.values(), strict=True):
        write_graph(family.generate(seed), path, file_format)
    say(f"Wrote {len(paths):,} graphs to {folder} as {file_format}, from {paths[0].name} to {paths[-1].name}")


def generate(
    output: Annotated[
        Path, Option("-o", "--output", help="The file, whose suffix names the format; or a folder for a set.")
    ],
    name: Annotated[str | None, Argument(metavar="[SET]", help="An experiment, such as er-700-800.")] = None,
    graph: o.Family = None,
    n: o.N = None,
    n_max: o.NMax = None,
    d: o.D = None,
    p: o.P = None,
    m: o.M = None,
    p_in: o.PIn = None,
    p_out: o.POut = None,
    blocks: o.Blocks = None,
    cliques: o.Cliques = None,
    clique_size: o.CliqueSize = None,
    tightness: o.Tightness = None,
    seed: Annotated[int, Option("--seed", help="The same seed gives the graph that `run` uses.")] = 0,
    seeds: Annotated[str | None, Option("--seeds", metavar="0-7", help="Write a graph for each into a folder.")] = None,
    file_format: Annotated[str | None, Option("--format", metavar="FORMAT", help="Default: by suffix.")] = None,
) -> None:
    """Write a random graph to a file, or a whole set of them to a folder."""
    from mqo_bench.bench.experiments import check_seed, parse_seeds
    from mqo_bench.bench.instances import check_memory
    from mqo_bench.bench.scoring import member_name
    from mqo_bench.inputs.formats.writers import output_format, write_graph
    from mqo_bench.model.families import settle

    shape = {"n": n, "n_max": n_max, "d": d, "p": p, "m": m, "p_in": p_in, "p_out": p_out, "blocks": blocks}
    shape |= {"cliques": cliques, "clique_size": clique_size, "tightness": tightness}
    if name is not None:
        if graph is not None or any(value is not None for value in shape.values()):
            raise InputError(f"give either the set {name} or a family's options, not both")
        return _write_set(_members_of(name, seeds), output, file_format)
    if seeds is not None:
        family = settle((graph or "er").lower(), shape)
        return _write_set(
            {member_name(family, each): (family, each) for each in parse_seeds(seeds)}, output, file_format
        )
    family, file_format = settle((graph or "er").lower(), shape), output_format(output, file_format)
    check_seed(seed)
    check_memory(family)
    o.check_output(output)
    write_graph(made := family.generate(seed), output, file_format)
    say(f"Wrote {family.title}, seed {seed}, with {made.m:,} edges, to {output} as {file_format}")


def fetch(
    dataset: Annotated[
        str, Argument(metavar="dimacs|dimacs-weighted|gset|biqmac|bhoslib|satlib|pace|qplib|tsplib|qaplib")
    ],
    data_dir: Annotated[Path | None, Option("--data-dir", metavar="DIR", help="Default: the cache.")] = None,
) -> int:
    """Download public instances, and verify them."""
    from mqo_bench.bench import catalogue

    wanted = catalogue.downloads(dataset.lower())
    folder, failures = (data_dir or catalogue.default_folder()) / dataset.lower(), 0
    o.check_output(folder / wanted[0].name)
    try:
        for download, is_there, news in catalogue.fetch(wanted, folder):
            failures += not is_there
            say(f"{'' if is_there else 'error: '}{download.name}: {news}")
    except catalogue.DownloadFailed as error:
        say(f"error: {error}")
        return FAILED
    say(f"{len(wanted) - failures} of {len(wanted)} files are in {folder}")
    return FAILED if failures else 0
