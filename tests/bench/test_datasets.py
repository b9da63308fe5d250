import gzip
import hashlib
import lzma
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import networkx as nx
import pytest
from support import SHARED, from_networkx, needs_data

from mqo_bench.bench import catalogue
from mqo_bench.bench.catalogue import find_experiments
from mqo_bench.inputs.formats.writers import write_graph


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that a loopback server offers as the mirror."""
    (folder := tmp_path / "mirror").mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(catalogue.MIRROR, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_only_verified_downloads_are_kept(cli, served, tmp_path, monkeypatch):
    good = b"3 2\n1 2 1\n2 3 1\n"
    wanted = [replace(each, sha256=hashlib.sha256(good).hexdigest()) for each in catalogue.downloads("gset")[:3]]
    monkeypatch.setattr(catalogue, "downloads", lambda dataset: wanted)
    for download, content in zip(wanted, (good, good[:-2]), strict=False):
        (path := served / download.url.split("/", 3)[3]).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    answer = cli("fetch gset --data-dir data")
    assert answer.code == 1 and "checksum is wrong" in answer.err and "404" in answer.err
    assert [path.name for path in (tmp_path / "data/gset").iterdir()] == ["G1.txt"]
    assert "G1.txt: already here" in cli("fetch gset --data-dir data").err


@pytest.mark.parametrize(("dataset", "experiment"), [("gset", "gset"), ("dimacs", "dimacs-mis")])
def test_fetch_covers_its_experiment(dataset, experiment):
    wanted = {(each.name, (each.n, each.m)) for each in catalogue.downloads(dataset)}
    assert wanted == {(row.file, row.size) for row in find_experiments(experiment)[0].rows}


@needs_data
@pytest.mark.parametrize("dataset", ["gset", "dimacs"])
def test_the_checksums_are_those_of_the_public_files(dataset):
    readers = {".gz": gzip.decompress, ".xz": lzma.decompress, ".b": bytes}
    files = (SHARED / "data" / dataset).glob("*.*")
    sums = {hashlib.sha256(readers[path.suffix](path.read_bytes())).hexdigest() for path in files}
    assert {each.sha256 for each in catalogue.downloads(dataset)} - {""} <= sums


def test_a_missing_graph_is_a_named_gap(cli, tmp_path):
    (tmp_path / "MANN_a9.clq").write_text("p edge 3 1\ne 1 2\n")
    answer = cli("reproduce dimacs-mis --solver greedy --iterations 1 --data-dir .")
    assert answer.code == 0 and "not (45, 918)" in answer.err
    assert answer.err.count("fetch dimacs") == 1 and "brock200_1.clq.b and 59 more graph files" in answer.err
    assert "Not run, or the graph file is missing" in answer.out and "brock200-1" in answer.out
    assert answer.out in cli("report").out


def test_a_cut_of_the_same_name_is_not_taken_for_a_qubo(cli, tmp_path):
    (tmp_path / "bqp50-1.mc").write_text("3 2\n1 2 5\n2 3 -4\n")
    answer = cli("reproduce biqmac-qubo --only bqp50-1 --data-dir . --json")
    assert not answer.rows and "bqp50-1.sparse is missing" in answer.err


def test_a_graph_of_the_same_name_without_weights_is_not_taken_for_the_weighted_one(cli, tmp_path):
    write_graph(from_networkx(nx.complement(nx.gnm_random_graph(125, 787, seed=0))), tmp_path / "C125.9.clq")
    answer = cli("reproduce dimacs-weighted --only C125* --solver auto --iterations 1 --data-dir . --json")
    assert not answer.rows and "without its weights" in answer.err
