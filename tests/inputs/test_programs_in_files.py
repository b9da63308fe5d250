"""Programs with constraints in LP, MPS and QPLIB files, and the commands on them."""

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from programs import random_program

import mqo_bench
from mqo_bench import InputError
from mqo_bench.inputs import InputOptions, take_in

pytestmark = pytest.mark.filterwarnings("error::mqo_bench.InputWarning")

LP = """Maximize
 obj: 5 a + 4 b + 3 c + d + [ 4 a * d ] / 2 + 10
Subject To
 room: 2 a + 3 b
   + c + 1 <= 5
 pair: 1 <= b + d <= 1
 a - c >= 0
Binary
 a b c d
End
"""
MPS = """NAME
OBJSENSE MAX
ROWS
 N obj
 N unused
 L room
 E pair
 G R3
COLUMNS
 M 'MARKER' 'INTORG'
 a obj 5 room 2
 a R3 1 unused 7
 b obj 4 room 3
 b pair 1
 c obj 3 room 1
 c R3 -1
 d obj 1 pair 1
 M 'MARKER' 'INTEND'
RHS
 rhs obj -10 room 4
 pair 1.5
RANGES
 rng pair -0.5 R3 5
QUADOBJ
 a d 2
ENDATA
"""
QPLIB = """mine
QBL
maximize
4 # variables
3 # constraints
1
4 1 4
1 # the default linear term
3
1 5
2 4
3 3
10
7 # entries of the constraints
1 1 2
1 2 3
1 3 1
2 2 1
2 4 1
3 1 1
3 3 -1
1.79769313486232E+308
-1.79769313486232E+308
2
2 1
3 0
1
2
1 4
3 1.79769313486232E+308
"""


def feasible_values(path, names=None):
    """Return the value of each feasible point, by its variables at 1."""
    from mqo_bench.bench.single import value_of
    from mqo_bench.model.problems import BINARY, InvalidSolution

    loaded, values = take_in(path, "binary", InputOptions()), {}
    for bits in range(2**loaded.graph.n):
        x = (bits >> np.arange(loaded.graph.n) & 1) == 1
        try:
            values[frozenset(np.array(names or loaded.labels)[x].tolist())] = value_of(BINARY, loaded, x)
        except InvalidSolution:
            continue
    return values


@pytest.mark.parametrize(("name", "text"), [("a.lp", LP), ("a.mps", MPS), ("a.qplib", QPLIB)])
def test_one_program_in_each_format(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    expected = {"b": 14, "d": 11, "ad": 18, "acd": 21}
    assert feasible_values(tmp_path / name, list("abcd")) == {frozenset(key): value for key, value in expected.items()}


@pytest.mark.parametrize("writer", ["dimod.lp", "highs.lp", "highs.mps"])
@given(seed=st.integers(0, 2**32))
def test_what_others_write_means_the_same(tmp_path_factory, writer, seed):
    plain, path = random_program(seed, 5), tmp_path_factory.mktemp("written") / writer
    plain = plain._replace(a=np.rint(plain.a), lowest=np.rint(plain.lowest), highest=np.rint(plain.highest))
    plain = plain._replace(q=np.diag([1.0, -2, 3, 4, 5]) if "highs" in writer else plain.q + np.eye(5) / 4)
    model = plain.cqm()
    model.relabel_variables({v: f"x{v}" for v in range(5)})
    model.relabel_constraints({label: f"c{i}" for i, label in enumerate(model.constraints)})
    path.with_suffix(".lp").write_text(dimod.lp.dumps(model))
    if "highs" in writer:
        highs = pytest.importorskip("highspy").Highs()
        highs.silent()
        highs.readModel(str(path.with_suffix(".lp")))
        highs.writeModel(str(path))
    expected = {frozenset(f"x{v}" for v in np.flatnonzero(x)): plain.value(x) for x in plain.feasible_points()}
    assert feasible_values(path) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.lp", LP.replace(" a b c d", " a b c\nGeneral\n d"), "'d' is integer"),
        ("a.lp", LP.replace("- c", "- c + rest"), "'rest' is continuous"),
        ("a.lp", LP.replace("+ c + 1", "+ [ c * a ]"), "'room' is quadratic"),
        ("a.lp", LP.replace("a - c >= 0", "then: a = 1 -> c >= 1"), "'then' is an indicator"),
        ("a.lp", LP.replace("a - c >= 0", "a >= c"), "'R3' must end with a relation and a number"),
        ("a.lp", "p wcnf 2 1 9\n3 1 -2 0\n", "WCNF"),
        ("a.lp", LP.replace("[ 4", "[ [ 4"), "a bracket stands inside another"),
        ("a.mps", MPS.replace("QUADOBJ", "INDICATORS"), "section INDICATORS"),
        ("a.mps", MPS.replace("MAX", "UP"), "OBJSENSE must be"),
        ("a.mps", MPS.replace("a d 2", "a d 2\n d a 2"), "pair twice"),
        ("a.mps", MPS.replace("b pair 1", "b pair 1 room 9"), "twice, with different values"),
        ("a.mps", MPS.replace(" pair 1.5", " other pair 1.5"), "a second set, other"),
        ("a.mps", MPS.replace("QUADOBJ", "QCMATRIX room"), "'room' is quadratic"),
        ("a.mps", MPS.replace("b pair", "b pear"), "line 14: the row 'pear' is not among"),
        ("a.mps", MPS.replace("QUADOBJ", "BOUNDS\n UP bnd c 2\nQUADOBJ"), "'c' is integer"),
        ("a.qplib", QPLIB.replace("2 4 1", "2 5 1"), "the index 5 is outside 1..4"),
        ("a.qplib", QPLIB.replace("QBL", "QBQ").replace("7 #", "1\n2 1 1 1\n7 #"), "'2' is quadratic"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        take_in(tmp_path / name, "binary", InputOptions())


RANGE_WITH_A_SLACK = "max\n {}\nst\n r: 2 a + 3 b + 4 c - Rgr = 6\nbounds\n -3 <= Rgr <= 0\nbin\n a b c\nend"
OFFSET_AS_A_VARIABLE = """*SENSE:Maximize
NAME
ROWS
 N gain
 E is_one
COLUMNS
 a gain 5
 ONE gain 10 is_one 2
RHS
 RHS is_one 2
BOUNDS
 BV BND a
ENDATA
"""


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("most.lp", RANGE_WITH_A_SLACK.format("2 a + 3 b + 4 c"), 6),
        ("least.lp", RANGE_WITH_A_SLACK.format("- 2 a - 3 b - 4 c"), -3),
        ("offset.mps", OFFSET_AS_A_VARIABLE, 15),
    ],
)
def test_the_helpers_that_modelling_tools_write_are_honoured(tmp_path, name, text, value):
    (path := tmp_path / name).write_text(text)
    assert mqo_bench.solve(path, "binary").value == value


def test_a_slack_with_a_cost_is_refused(tmp_path):
    (path := tmp_path / "a.lp").write_text(RANGE_WITH_A_SLACK.format("a + Rgr"))
    with pytest.raises(InputError, match="'Rgr' is continuous"):
        mqo_bench.solve(path, "binary")


def test_a_bound_fixes_its_variable(tmp_path):
    (tmp_path / "a.lp").write_text(LP.replace("Binary", "Bounds\n c = 0\nBinary"))
    assert mqo_bench.solve(tmp_path / "a.lp", "binary").value == 18


def test_the_commands_take_a_program(cli, tmp_path):
    (tmp_path / "a.lp").write_text(LP)
    assert "(4 variables, 3 constraints): objective of 21" in cli("solve a.lp --problem binary -o best.txt").out
    assert "valid: objective of 21" in cli("verify a.lp best.txt --problem binary").out
    (tmp_path / "all.txt").write_text("a\nb\nc\nd\n")
    refused = cli("verify a.lp all.txt --problem binary")
    assert refused.code == 1 and "breaks 2 constraints: 'room', 'pair'" in refused.out
    assert "pass --problem binary" in cli("solve a.lp --problem qubo").err
    rows = cli("run --file a.lp --problem binary --solver auto,highs --seeds 0 --out runs --json").rows
    assert [(row["value"], row["optimal"]) for row in rows] == [(21, True)] * 2
    assert cli("audit runs").code == cli("report runs").code == 0
    (tmp_path / "a.lp").write_text(LP.replace("<= 5", "<= 6"))
    assert cli("audit runs").code == 1
