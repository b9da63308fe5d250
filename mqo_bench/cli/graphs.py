"""`mqo-bench generate` and `mqo-bench fetch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.messages import FAILED, say


def generate(
    output: Annotated[Path, Option("-o", "--output", help="The file; its suffix names the format.")],
    graph: o.Family = None,
    n: o.N = None,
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
    file_format: Annotated[str | None, Option("--format", metavar="FORMAT", help="Default: by suffix.")] = None,
) -> None:
    """Write a random graph to a file."""
    from mqo_bench.experiments.seeds import check_seed
    from mqo_bench.graphs.random.families import settle
    from mqo_bench.harness.instances import check_memory
    from mqo_bench.inputs.formats.writers import output_format, write_graph

    shape = {"n": n, "d": d, "p": p, "m": m, "p_in": p_in, "p_out": p_out, "blocks": blocks}
    shape |= {"cliques": cliques, "clique_size": clique_size, "tightness": tightness}
    family, file_format = settle((graph or "er").lower(), shape), output_format(output, file_format)
    check_seed(seed)
    check_memory(family)
    o.check_output(output)
    write_graph(made := family.generate(seed), output, file_format)
    say(f"Wrote {family.title}, seed {seed}, with {made.m:,} edges, to {output} as {file_format}")


def fetch(
    dataset: Annotated[str, Argument(metavar="dimacs|gset|biqmac|bhoslib|satlib")],
    data_dir: Annotated[Path | None, Option("--data-dir", metavar="DIR", help="Default: the cache.")] = None,
) -> int:
    """Download public graphs, and verify them."""
    from mqo_bench.experiments import datasets

    wanted = datasets.downloads(dataset.lower())
    folder, failures = (data_dir or datasets.default_folder()) / dataset.lower(), 0
    o.check_output(folder / wanted[0].name)
    try:
        for download, is_there, news in datasets.fetch(wanted, folder):
            failures += not is_there
            say(f"{'' if is_there else 'error: '}{download.name}: {news}")
    except datasets.DownloadFailed as error:
        say(f"error: {error}")
        return FAILED
    say(f"{len(wanted) - failures} of {len(wanted)} graphs are in {folder}")
    return FAILED if failures else 0
