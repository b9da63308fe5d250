import bz2
import csv
import gzip
import lzma
import random

import networkx as nx
import numpy as np
import pytest
from support import SHARED, needs_data, random_graph

from mqo_bench.errors import InputError
from mqo_bench.inputs import InputOptions
from mqo_bench.inputs.formats.reading import read_graph
from mqo_bench.inputs.formats.writers import write_graph
from mqo_bench.model import graph

SUFFIXES = ["clq", "clq.b", "gr", "metis", "rudy", "mtx", "edges", "csv", "tsv", "graphml", "npz"]
PATH = {("1", "2"): 1, ("2", "3"): 1}
WEIGHTED = {("1", "2"): 5, ("2", "3"): 7}


@pytest.fixture
def read(tmp_path):
    def call(content, name="graph.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(tmp_path / name, InputOptions(**options))

    return call


def named(loaded):
    ends = zip(*loaded.graph.edges(), strict=True)
    return {tuple(sorted((str(loaded.labels[u]), str(loaded.labels[v])))): weight for u, v, weight in ends}


@needs_data
def test_every_public_file_has_its_listed_size():
    with (SHARED / "data/index.csv").open() as index:
        for row in csv.DictReader(index):
            graph = read_graph(SHARED / "data" / row["file"]).graph
            assert (graph.n, graph.m) == (int(row["n"]), int(row["m"])), row["file"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_is_read_back(suffix, tmp_path):
    for seed in range(24):
        rng = random.Random(seed)
        weights = None if suffix == "clq.b" else rng.choice([None, [1, -1], [0.1, -2.5, 1e-7, 3e9]])
        is_table = suffix in ("csv", "tsv")  # these cannot hold an isolated vertex
        size, density = rng.choice([20, 65, 130] if is_table else [0, 1, 2, 5, 65, 130]), rng.choice([0, 0.02, 0.5, 1])
        graph = random_graph(size, 0.6 if is_table else density, seed, weights)
        write_graph(graph, path := tmp_path / f"g.{suffix}{rng.choice(['', '.gz', '.bz2', '.xz'])}")
        assert read_graph(path).graph.fingerprint == graph.fingerprint, seed
        if graph.m > 10:
            assert read_graph(path.rename(tmp_path / "no-suffix")).graph.fingerprint == graph.fingerprint, seed


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_mangled_file_is_read_or_refused_in_one_line(suffix, tmp_path, read):
    write_graph(random_graph(12, 0.6, 0, None if suffix == "clq.b" else [1, 2.5]), path := tmp_path / f"g.{suffix}")
    original, rng, refused = path.read_bytes(), random.Random(suffix), 0
    junk = [
        b"",
        b"\n",
        b" ",
        b"-",
        b"0",
        b"99",
        b"9" * 25,
        b"nan",
        b'"',
        b",",
        b"\xff",
        b"\0",
        b"e",
        b"1e999",
        b"<",
        b"%",
    ]
    for _ in range(400):
        data = bytearray(original)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(min(len(data) + 1, rng.choice([30, 10**6])))
            data[start : start + rng.choice([0, 1, 3, 10**6])] = rng.choice(junk)
        try:
            loaded = read(bytes(data), rng.choice([path.name, "no-suffix"]))
            assert len(loaded.labels) == loaded.graph.n and np.isfinite(loaded.graph.weights).all()
        except InputError as error:
            refused += 1
            assert "\n" not in str(error) and str(tmp_path) in str(error)
    assert refused > 50


@pytest.mark.parametrize(
    ("name", "content", "edges"),
    [
        ("g.col", "c note\np col 3 2\ne 1 2\ne 3 2\n", PATH),
        ("g.clq", "p edge 3 4\ne 1 2\ne 2 3\n", PATH),
        ("g.clq", "P EDGE 3 2\n\nE\t1\t2\nE 2 3", PATH),
        ("g", "p td 3 2\n1 2\n2 3\n", PATH),
        ("g.graph", "3 2\n2\n1 3\n2\n", PATH),
        ("g.graph", "3 2 1\n2 5\n1 5 3 7\n2 7\n", WEIGHTED),
        ("g.graph", "3 2 10\n9 2\n9 1 3\n9 2\n", PATH),
        ("g.graph", "3 2 100\n9 2\n9 1 3\n9 2\n", PATH),
        ("g.graph", "% note\n3 2 111 2\n4 9 8 2 5\n4 9 8 1 5 3 7\n4 9 8 2 7\n", WEIGHTED),
        ("g", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 5\n3 2 7\n", WEIGHTED),
        ("g", "3 2\n1 2 5\n2 3 7\n", WEIGHTED),
        ("g.txt", "# From To\n10\t2000\n2000\t7\n", {("10", "2000"): 1, ("2000", "7"): 1}),
        ("g.csv", "Weight,Target,Source\n5,2,1\n7,3,2\n", WEIGHTED),
        ("g.csv", "My graph\n\nfrom;to;weight\n1;2;0,5\n;;\n2;3;-1,25\n", {("1", "2"): 0.5, ("2", "3"): -1.25}),
        ("g.csv", 'source,target\n"Doe, J",Bo\nBo,007\n', {("Bo", "Doe, J"): 1, ("007", "Bo"): 1}),
    ],
)
def test_formats_as_others_write_them(read, name, content, edges):
    assert named(read(content, name)) == edges


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_encodings_and_archives(read, encoding, pack):
    loaded = read(pack("source,target\r\nZoë,José\r\nJosé,Åsa\r\n".encode(encoding)))
    assert named(loaded) == {("José", "Zoë"): 1, ("José", "Åsa"): 1}


def test_networkxs_files(tmp_path):
    graph = nx.Graph([("1", "2", {"weight": 5}), ("2", "3", {"weight": 7})])
    for write in (nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, tmp_path / "g")
        assert named(read_graph(tmp_path / "g")) == WEIGHTED


def test_only_loops_get_a_note(read):
    [note] = read("p edge 3 5\nn 1 9\ne 1 1\ne 1 2\ne 2 1\ne 1 2\ne 2 3\n").notes
    assert note.endswith("dropped 1 loop")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.clq", "", "empty"),
        ("g.clq", "p edge 9 5\ne 1 2\ne 2 3\n", "line 3: the file is cut short"),
        ("g.clq", "p edge 3 2\ne 1 2\ne 2 4\n", "line 3: .*4"),
        ("g.clq", "p edge 3 2\ne 0 2\ne 2 3\n", "line 2: .*0"),
        ("g.clq", "p edge 99999999999 1\ne 1 2\n", "line 1: .*limit"),
        ("g.rudy", "3 2\n1 2 nan\n2 3 1\n", "line 2: .*finite"),
        ("g.csv", "source,target,weight\na,b,1\nb,c,heavy\n", "line 3: .*heavy"),
        ("g.csv", "source,weight\na,1.5\nb,2\n", "line 1: .*end of the edge"),
        ("g.graph", "3 2\n2\n1 3\n", "cut short"),
        ("g.gz", gzip.compress(b"1 2\n" * 999, mtime=0)[:-12], "cut short"),
        ("g.json", '{"nodes": []}', "JSON"),
    ],
)
def test_broken_files_name_the_cause(read, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(content, name)


def test_an_archive_that_expands_too_far_is_refused(read, monkeypatch):
    monkeypatch.setattr(graph, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(gzip.compress(b"1 2\n" * 10**6))
