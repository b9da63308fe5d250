"""QUBO and Ising models, in files and in memory, as people have them."""

import csv
import json
import warnings
from itertools import product

import dimod
import numpy as np
import pandas as pd
import pytest
import torch
from scipy import io, sparse
from support import ROOT

import mqo_bench
from mqo_bench.dimod_sampler import AutoSampler
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.model.labelled import MatrixOfPairs
from mqo_bench.model.problems import Terms

FOLDER = ROOT / "tests/inputs/models"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
Q = np.array([[-3, 2, 0, 1.5], [0, -4, 5, 0], [0, 0, 1, -2], [0, 0, 0, -1]])
TERMS = [(i, j, float(value)) for (i, j), value in np.ndenumerate(Q) if value]
NAMED = pd.DataFrame(Q, index=list("abcd"), columns=list("abcd"))


def objective(given, problem="qubo", **options):
    """Return the direction, and the value of every state."""
    model = take_in(given, problem, InputOptions(**options)).model
    return model.sense, [Terms(model).value(np.array(x)) for x in product([False, True], repeat=len(model.linear))]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['args']}")
def test_small_models_as_other_programs_save_them(cli, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    arguments = case["args"].replace("--time-limit 0.05", "")
    answer = cli(f"solve {case['file']} --problem {case['problem']} {arguments} --json")
    if case["outcome"] == "tell":
        assert "--header" in answer.err
    else:
        assert [(row["n"], row["value"]) for row in answer.rows] == [(int(case["n"]), float(case["value"]))], answer.err


SAVERS = {
    "bare.txt": lambda path: np.savetxt(path, Q),
    "bare.csv.gz": lambda path: np.savetxt(path, Q, delimiter=",", fmt="%g"),
    "symmetric.tsv": lambda path: np.savetxt(path, (Q + Q.T) / 2, delimiter="\t"),
    "size-first.txt": lambda path: np.savetxt(path, Q, header="4", comments=""),
    "pandas.csv": lambda path: pd.DataFrame(Q).to_csv(path),
    "pandas-no-index.csv": lambda path: pd.DataFrame(Q).to_csv(path, index=False),
    "pandas-no-header.csv": lambda path: pd.DataFrame(Q).to_csv(path, header=False),
    "names-on-top.csv": lambda path: NAMED.to_csv(path, index=False),
    "names-at-side.csv": lambda path: NAMED.to_csv(path, header=False),
    "names-and-an-index.csv": lambda path: NAMED.reset_index(drop=True).to_csv(path),
    "shuffled-rows.csv": lambda path: NAMED.iloc[::-1].to_csv(path),
    "r.txt": lambda path: NAMED.to_csv(path, sep=" ", index_label=False),
    "european.csv": lambda path: path.write_text("My model;;;;\n" + NAMED.to_csv(sep=";", decimal=","), "utf-16"),
    "blanks.csv": lambda path: NAMED.replace(0, np.nan).to_csv(path),
    "triangle.txt": lambda path: path.write_text("\n".join(" ".join(map(str, Q[i, i:])) for i in range(4))),
    "margins.xlsx": lambda path: NAMED.to_excel(path, startrow=2, startcol=1),
    "terms.csv": lambda path: pd.DataFrame(TERMS, columns=["i", "j", "value"]).to_csv(path),
    "terms.txt": lambda path: np.savetxt(path, TERMS),
    "terms.npy": lambda path: np.save(path, TERMS),
    "one.npz": lambda path: np.savez(path, q=Q),
    "array.mtx": lambda path: io.mmwrite(path, Q),
    "list.json": lambda path: path.write_text(json.dumps(Q.tolist())),
    "pairs.json": lambda path: path.write_text(json.dumps({str((i, j)): value for i, j, value in TERMS})),
    "model.qm": lambda path: path.write_bytes(dimod.QM.from_bqm(dimod.BQM(Q, "BINARY")).to_file().read()),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_saving_of_a_matrix_is_the_same_model(tmp_path, name):
    SAVERS[name](tmp_path / name)
    assert objective(tmp_path / name) == objective(Q)


@pytest.mark.parametrize(
    "given",
    [TERMS, NAMED, NAMED.iloc[::-1], pd.DataFrame(TERMS), torch.tensor(Q), torch.tensor(Q).to_sparse(), Q.tolist()],
    ids=lambda given: type(given).__name__,
)
def test_every_object_for_a_matrix_is_the_same_model_and_may_have_an_offset(given):
    expected = sorted(objective(Q)[1])
    assert sorted(objective(given)[1]) == expected and sorted(objective((given, 7))[1]) == [7 + x for x in expected]


@pytest.mark.parametrize(
    "couplings", [Q, sparse.csr_matrix(Q), torch.tensor(Q), Q.tolist()], ids=lambda j: type(j).__name__
)
@pytest.mark.parametrize("fields", [[1, -2, 0.5, 3], {3: 3, 0: 1, 1: -2, 2: 0.5}], ids=["list", "dictionary"])
def test_fields_and_couplings_are_h_s_plus_s_j_s(fields, couplings):
    spins = np.array(list(product([-1, 1], repeat=4)))
    expected = spins @ [1, -2, 0.5, 3] + ((spins @ Q) * spins).sum(1) + 6
    assert objective((fields, couplings, 6), "ising")[1] == expected.tolist()


def test_the_options_override_any_formats_conventions(tmp_path):
    (path := tmp_path / "a.txt").write_text("# offset: 10\n2 3\n1 1 1\n2 2 -2\n1 2 3\n")
    assert objective(path, file_format="mqlib") == (1, [10, 8, 11, 15]) and objective(
        path, minimize=True, count="once"
    ) == (
        -1,
        [10, 8, 11, 12],
    )
    assert objective(np.array([[1, 3], [0, -2]]), maximize=True, count="twice") == (1, [0, -2, 1, 5])


def test_three_rows_of_three_are_terms_if_they_are_tuples_and_otherwise_in_doubt():
    rows = [[0, 0, -1], [1, 1, -2], [0, 1, 4]]
    with pytest.raises(mqo_bench.InputError, match=r'format="matrix".*format="coo"'):
        mqo_bench.solve(rows, "qubo")
    assert [len(take_in(rows, "qubo", InputOptions(file_format=each)).labels) for each in ("matrix", "coo")] == [3, 2]
    assert len(take_in(list(map(tuple, rows)), "qubo", InputOptions()).labels) == 2


@pytest.mark.parametrize(
    ("name", "text", "flags", "cause"),
    [
        (
            "a.lp",
            "Minimize\n x + y\nSubject To\n c1: x + y >= 1\nBinary\n x y\nEnd\n",
            "",
            "has constraints, such as 'c1'",
        ),
        ("a.lp", "Minimize\n x + y\nSubject To\nBinary\n x\nGeneral\n y\nEnd\n", "", "'y' is integer"),
        ("a.lp", "Minimize\n x + y\nSubject To\nBounds\n x = 1\nBinary\n x y\nEnd\n", "", "x = 1"),
        ("a.coo", "# vartype=SPIN\n0 1 1\n", "", "its problem is 'ising'"),
        ("a.csv", "1,2,3,4\n5,6,7,8\n1,2,3,4\n5,6", "", "line 4: a matrix of 4 rows needs 4 values in each, not 2"),
        ("a.csv", "1,2\n3,4\n", "--maximize --minimize", "not both"),
        ("a.csv", "1,2\n3,4\n", "--problem maxcut --count once", "are for qubo, ising and binary"),
    ],
)
def test_what_is_no_plain_model_is_refused_in_a_line(cli, tmp_path, name, text, flags, cause):
    (tmp_path / name).write_text(text)
    answer = cli(f"solve {name} --problem qubo {flags}")
    assert answer.code == 2 and cause in answer.err and answer.err.count("\n") == 1


@pytest.mark.parametrize("problem", ["qubo", "ising"])
def test_a_large_dense_matrix_gives_the_graph_that_its_terms_give(problem):
    matrix = np.random.default_rng(0).integers(-3, 4, (330, 330)).astype(float)
    dense, listed = (take_in(given, problem, InputOptions()) for given in (matrix, sparse.coo_array(matrix)))
    assert isinstance(dense.model.pairs, MatrixOfPairs) and dense.graph.fingerprint == listed.graph.fingerprint
    state = np.arange(330) % 3 == 0
    assert Terms(dense.model).value(state) == Terms(listed.model).value(state)


def test_the_sampler_gives_as_many_different_samples_as_there_are_the_best_first():
    model = dimod.BQM(Q, "BINARY")
    every = sorted(dimod.ExactSolver().sample(model).record.energy)
    few, many = (AutoSampler().sample(model, num_reads=reads, seed=None) for reads in (5, 20))
    assert few.record.energy.tolist() == every[:5] and (len(many), len(many.aggregate())) == (20, 16)


def test_the_sampler_takes_an_empty_model_and_warns_of_what_it_ignores():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        samples = AutoSampler().sample(dimod.BQM({}, {}, 2.5, "SPIN"), num_sweeps=9)
    assert samples.record.energy.tolist() == [2.5] and "num_sweeps" in str(caught[0].message)


def test_the_sampler_starts_from_the_best_initial_state(monkeypatch):
    starts, solve = [], mqo_bench.solve
    monkeypatch.setattr("mqo_bench.dimod_sampler.solve", lambda *a, **k: starts.append(k["start"]) or solve(*a, **k))
    AutoSampler().sample(
        dimod.BQM(Q, "BINARY"), initial_states=[dict(enumerate(x)) for x in ([0, 0, 1, 0], [1, 1, 0, 0])]
    )
    assert starts == [{0: 1, 1: 1, 2: 0, 3: 0}]


def test_a_symmetric_matrix_with_an_empty_corner_has_no_names(tmp_path):
    (path := tmp_path / "q.csv").write_text(",1.5,-2,3,4\n1.5,-1,0,0,0\n-2,0,-1,0,0\n3,0,0,-1,0\n4,0,0,0,-1\n")
    assert len(take_in(path, "qubo", InputOptions()).labels) == 5


def test_a_first_vertex_without_its_weight_is_no_title(tmp_path):
    (path := tmp_path / "weights.csv").write_text("vertex,weight\na,\nb,2\nc,3\n")
    with pytest.raises(mqo_bench.InputError, match="line 2"):
        take_in([("a", "b"), ("b", "c")], "mwis", InputOptions(weights=path))
