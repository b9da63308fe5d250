"""The bundled experiments: finding one by its name, or by one of its graphs."""

import hashlib
import os
import posixpath
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from http.client import HTTPException
from pathlib import Path

from mqo_bench.bench.experiments import Experiment, Row, plain_name, read_experiment
from mqo_bench.errors import InputError, unknown
from mqo_bench.inputs.format_table import COMPRESSION_SUFFIXES
from mqo_bench.support.files import bundled, cache_root, replacing

PAPER_TABLES = (
    "er-mis",
    "er-maxcut",
    "first-mis",
    "first-maxcut",
    "escape-stationary",
    "escape-flip",
    "formulations",
    "gains-maxcut",
    "gains-mis",
    "sbm-mis",
    "sbm-maxcut",
    "rb-mis",
    "ba-maxcut",
    "dimacs-mis",
    "local-search",
    "optimizer",
    "rho-mis",
    "rho-maxcut",
    "lambda",
)
"""In the paper's order."""
_FIELD_TABLES = ("gset", "dimacs-clique", "bhoslib", "satlib", "pace", "biqmac", "biqmac-qubo")
LEARNING_SETS = ("er-700-800", "er-9000-11000", "rb-200-300", "rb-800-1200", "ba-200-300", "ba-800-1200")
_MAIN_TABLES = ("er-mis", "er-maxcut", "sbm-mis", "sbm-maxcut", "rb-mis", "ba-maxcut", "dimacs-mis", *_FIELD_TABLES)
"""Those in which a graph that is run outside any experiment is looked up. A name and a size say nothing of weights."""


def place_in_reports(name: str) -> int:
    """The paper's tables come first, then the field's, and then all others."""
    order = (*PAPER_TABLES, *_FIELD_TABLES, "dimacs-weighted", *LEARNING_SETS)
    return order.index(name) if name in order else len(order)


def experiment_files() -> dict[str, list[Path]]:
    """Return the bundled experiments. One that covers both problems is a folder with a file for each."""
    entries = sorted(bundled("configs").iterdir())
    return {path.stem: sorted(path.glob("*.toml")) if path.is_dir() else [path] for path in entries}


def is_experiment(name: str) -> bool:
    """Tell an experiment from a file or folder of graphs. One of those wins over a bundled experiment of its name."""
    return name.lower().endswith(".toml") or not (Path(name).exists() or Path(name).suffix or os.sep in name)


def find_experiments(name: str) -> list[Experiment]:
    """Return what a name on the command line stands for: a bundled experiment, `paper`, `all`, or a file."""
    files = experiment_files()
    if name == "all":
        return [read_experiment(path) for key, paths in files.items() if key != "smoke" for path in paths]
    if name == "paper":
        return [read_experiment(path).as_published() for table in PAPER_TABLES for path in files[table]]
    if name in files:
        return list(map(read_experiment, files[name]))
    if name.lower().endswith(".toml") or Path(name).is_file():
        return [read_experiment(Path(name))]
    raise unknown("experiment", name, [*files, "paper", "all"])


@cache
def _main_tables() -> list[Experiment]:
    return [experiment for name in _MAIN_TABLES for experiment in find_experiments(name)]


def known_graph(problem: str, instance: str, n: int | None, m: int | None) -> tuple[Experiment, Row] | None:
    """Return the main table that has this graph, and its row."""
    for experiment in _main_tables():
        if experiment.problem == problem and (row := experiment.row_of(instance, n, m)):
            return experiment, row
    return None


MIRROR = "MQO_BENCH_MIRROR"
"""The environment variable that replaces the host, for a mirror with the same paths."""
_HOST = "https://raw.githubusercontent.com"
_LARGEST_DOWNLOAD = 1 << 28


class DownloadFailed(Exception):
    pass


@dataclass(frozen=True)
class Download:
    url: str
    sha256: str
    """Empty where it is not known. Then the file is checked by its numbers of vertices and edges."""
    n: int
    m: int

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]


def default_folder() -> Path:
    return cache_root() / "data"


def _without_compression(name: str) -> str:
    return Path(name).stem if name.endswith(COMPRESSION_SUFFIXES) else name


def find(file: str, dataset: str, folders: Sequence[Path], *, in_any_format: bool = True) -> Path | None:
    """Look below the user's folders, then in the cache, for a graph in any compression."""
    name_of = plain_name if in_any_format else _without_compression
    for folder in [*folders, default_folder() / dataset] if dataset else folders:
        matches = [path for path in sorted(folder.rglob("*")) if name_of(path.name) == name_of(file) and path.is_file()]
        if matches:
            return min(matches, key=lambda path: (path.name != file, path.parent.name != dataset))
    return None


def downloads(dataset: str) -> list[Download]:
    catalogue = tomllib.loads(Path(__file__).with_name("datasets.toml").read_text(encoding="utf-8"))
    if dataset not in catalogue:
        raise unknown("data set", dataset, catalogue)
    host, base = os.environ.get(MIRROR, _HOST).rstrip("/"), catalogue[dataset]["base"]
    files = catalogue[dataset]["files"]
    return [Download(host + posixpath.join("/", base, path), sha256, n, m) for path, n, m, sha256 in files]


def _mismatch(download: Download, path: Path) -> str | None:
    if download.sha256:
        return None if hashlib.sha256(path.read_bytes()).hexdigest() == download.sha256 else "its checksum is wrong"
    from mqo_bench.inputs.formats.reading import read_graph

    try:
        graph = read_graph(path).graph
    except InputError:
        return "it is not a whole graph file"
    return None if (graph.n, graph.m) == (download.n, download.m) else "it is not the expected graph"


def _download(download: Download, path: Path) -> None:
    from urllib.request import urlopen

    try:
        with urlopen(download.url, timeout=30) as response:
            data = response.read(_LARGEST_DOWNLOAD)
    except (OSError, HTTPException, ValueError) as error:
        if not hasattr(error, "code") and not isinstance(error, HTTPException):  # no server answered at all
            raise DownloadFailed(f"cannot download {download.url}: {getattr(error, 'reason', error)}") from None
        raise InputError(str(error)) from None
    with replacing(path) as partial:
        partial.write_bytes(data)
        if reason := _mismatch(download, partial):
            raise InputError(f"{reason}, so it was not kept")


def fetch(wanted: Sequence[Download], folder: Path) -> Iterator[tuple[Download, bool, str]]:
    """Bring each file into `folder`. Yield it, whether it is there now, and what happened."""
    for download in wanted:
        path = folder / download.name
        checked = "checksum verified" if download.sha256 else "no checksum is known; n and m verified"
        if path.is_file() and not _mismatch(download, path):
            yield download, True, f"already here, {checked}"
            continue
        try:
            _download(download, path)
            yield download, True, f"downloaded, {checked}"
        except InputError as error:
            yield download, False, str(error)
