"""QUBO and Ising models from Python's objects. The caller's object is only read.

dimod's models, with or without constraints. The caller's object is only read.
"""

import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.inputs.arrays import as_array, is_instance, is_matrix, plain_label, with_row_names
from mqo_bench.inputs.tidying import check_no_totals
from mqo_bench.inputs.written import (
    Entries,
    WrittenModel,
    WrittenProgram,
    could_be_terms,
    entries_by_label,
    looks_like_a_q,
    not_linear,
    terms_or_a_matrix,
)
from mqo_bench.model.labelled import Labels
from mqo_bench.model.program import Constraints
from mqo_bench.support.spelling import option


def from_dimod(given: Any) -> WrittenModel:
    """Take a model that has only binary variables or only spins. With constraints it may have both."""
    if len(getattr(given, "constraints", ())):
        return _with_constraints(given)
    whole, given = given, getattr(given, "objective", given)
    if not hasattr(given, "quadratic"):
        raise InputError(f"a {type(given).__name__} is no model in binary variables or spins")
    kinds = {_kind_of_variable(whole, v) for v in whole.variables} if callable(whole.vartype) else {whole.vartype.name}
    if len(kinds) > 1:
        raise InputError("the model mixes binary variables and spins; change it to one kind first")
    linear = ((v, v, bias) for v, bias in given.linear.items())
    quadratic = ((u, v, bias) for (u, v), bias in given.quadratic.items())
    labels, entries = entries_by_label([*linear, *quadratic], whole.variables)
    has_spins = kinds == {"SPIN"} if kinds else None
    return WrittenModel(labels, entries, offset=float(given.offset), has_spins=has_spins)


def _kind_of_variable(model: Any, variable: Any) -> str:
    kind = str(model.vartype(variable).name)
    if kind == "INTEGER" and (model.lower_bound(variable), model.upper_bound(variable)) == (0, 1):
        return "BINARY"
    if kind not in ("BINARY", "SPIN"):
        raise InputError(
            f"the variable {variable!r} is {kind.lower()}, and only binary variables or spins can be solved"
        )
    return kind


def _with_constraints(cqm: Any) -> WrittenModel:
    """A spin becomes a variable that is 1 where the spin is."""
    if "SPIN" in {_kind_of_variable(cqm, v) for v in cqm.variables}:
        cqm = cqm.spin_to_binary(inplace=False)
    program = WrittenProgram()
    for v in cqm.variables:
        program.variable(v).kind = "binary"
    program.add(float(cqm.objective.offset))
    for v, bias in cqm.objective.iter_linear():
        program.add(bias, v)
    for u, v, bias in cqm.objective.iter_quadratic():
        program.add(bias, u, v)
    for label, comparison in cqm.constraints.items():
        sum_, relation = comparison.lhs, comparison.sense.value
        if sum_.is_soft() or not sum_.is_linear():
            raise not_linear(label, "soft" if sum_.is_soft() else "quadratic")
        limit = float(comparison.rhs - sum_.offset)
        lowest, highest = -math.inf if relation == "<=" else limit, math.inf if relation == ">=" else limit
        program.add_sum(program.new_constraint(label, lowest, highest), list(sum_.iter_linear()))
    return program.as_model()


_FORMATS = ("matrix", "coo")


def _is_a_dictionary(given: Any) -> bool:
    """One of SciPy's sparse matrices is a dictionary too."""
    return isinstance(given, Mapping) and not is_matrix(given)


def _terms_of(given: Mapping[Any, Any]) -> list[tuple[Any, Any, float]]:
    terms = []
    for key, value in given.items():
        if not isinstance(key, tuple) or len(key) > 2:
            raise InputError(f"each key must be a pair of variables, or (v,) for a linear term, not {key!r}")
        if key:
            terms.append((plain_label(key[0]), plain_label(key[-1]), _number(value, key)))
    return terms


def _from_networkx(graph: Any) -> WrittenModel:
    """dimod keeps the terms in the attribute "bias", and the offset and the kind of variable on the graph."""
    edges = list(graph.edges(data="bias"))
    if any(bias is None for *_, bias in edges):
        remedy = f"for a cut, pass {option('problem', 'maxcut')}"
        raise InputError(f"as a model, a graph needs the attribute 'bias' on each edge; {remedy}")
    terms = [
        (u, v, _number(bias, (u, v))) for u, v, bias in [*((v, v, bias) for v, bias in graph.nodes("bias", 0)), *edges]
    ]
    has_spins = graph.vartype.name == "SPIN" if hasattr(graph, "vartype") else None
    return WrittenModel(*entries_by_label(terms), offset=float(getattr(graph, "offset", 0)), has_spins=has_spins)


def _number(value: Any, key: Any) -> float:
    if not isinstance(value := plain_label(value), numbers.Real):
        raise InputError(f"the coefficient of {key!r} is {value!r}, which is not a number")
    return float(value)


def _from_triples(rows: Any) -> WrittenModel:
    def variable(label: Any) -> Any:
        return int(label) if isinstance(label, float) and label.is_integer() else label

    terms = []
    for row in rows:
        if not hasattr(row, "__len__") or len(row) != 3:
            raise InputError(f"a term must be two variables and a value, not {row!r:.60}")
        u, v, value = map(plain_label, row)
        terms.append((variable(u), variable(v), _number(value, (u, v))))
    labels = {label for u, v, _ in terms for label in (u, v)}
    in_order = sorted(labels) if all(isinstance(label, int) for label in labels) else []
    return WrittenModel(*entries_by_label(terms, in_order))


def from_square(matrix: Any, labels: Labels | None = None) -> WrittenModel:
    """Take a NumPy array or a SciPy sparse matrix."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(f"the matrix must be square and real, but has shape {matrix.shape} and type {matrix.dtype}")
    labels = range(matrix.shape[0]) if labels is None else labels
    if isinstance(matrix, np.ndarray):
        return WrittenModel(labels, np.asarray(np.ma.filled(matrix, 0)))
    listed = matrix.tocoo()
    return WrittenModel(labels, Entries(listed.row, listed.col, listed.data.astype(np.float64)))


def from_table(table: Any, given_format: str | None, *, prefers_terms: bool = False) -> WrittenModel:
    """Take a matrix, or rows of `i j value`. Three rows of three numbers can be either, unless they are tuples."""
    is_listable = isinstance(table, np.ndarray) and table.ndim == 2 and table.dtype.kind in "iuf"
    if given_format == "coo" and isinstance(table, np.ndarray):
        return _from_triples(table.tolist())
    if given_format or not is_listable or not could_be_terms(table):
        return from_square(table)
    if len(table) != 3:
        return _from_triples(table.tolist())
    if looks_like_a_q(table):
        return from_square(table)
    if prefers_terms:
        return _from_triples(table.tolist())
    raise terms_or_a_matrix()


def _from_frame(frame: Any, given_format: str | None) -> WrittenModel:
    frame = with_row_names(frame)
    rows, columns = list(frame.index), list(frame.columns)
    if given_format != "coo" and len(rows) == len(columns) == len(set(columns)):
        if set(map(str, rows)) == set(map(str, columns)):  # `read_csv` leaves the columns' names as text
            by_name = dict(zip(map(str, rows), rows, strict=True))
            labels = [by_name[str(column)] for column in columns]
            check_no_totals(labels, matrix := _numbers_of(frame.loc[labels]))
            return from_square(matrix, labels)
        has_columns_of_terms = len(columns) == 3 and not looks_like_a_q(frame.to_numpy())
        if rows == list(range(len(rows))) and (given_format or not has_columns_of_terms):  # as `read_csv` leaves it
            return from_square(_numbers_of(frame), columns)
    if len(columns) != 3 or given_format == "matrix":
        raise InputError("a data frame must have the same variables as rows and columns, or the columns i, j and value")
    return _from_triples(zip(*(frame.iloc[:, i].tolist() for i in range(3)), strict=True))


def _numbers_of(frame: Any) -> Any:
    try:
        return frame.to_numpy(np.float64)
    except (TypeError, ValueError):
        raise InputError("each entry of the data frame must be a number") from None


def _from_rows(rows: Any, given_format: str | None) -> WrittenModel:
    rows = [row if isinstance(row, list | tuple) or not hasattr(row, "tolist") else row.tolist() for row in rows]
    are_triples = all(isinstance(row, list | tuple) and len(row) == 3 for row in rows)
    are_numbers = are_triples and all(isinstance(plain_label(cell), numbers.Real) for row in rows for cell in row)
    if given_format == "coo" or (are_triples and not given_format and (len(rows) != 3 or not are_numbers)):
        return _from_triples(rows)
    try:
        table = np.array(rows, np.float64)
    except (TypeError, ValueError):
        raise InputError("a list must hold the rows of a square matrix of numbers, or terms (i, j, value)") from None
    return from_table(table, given_format, prefers_terms=all(isinstance(row, tuple) for row in rows))


def _from_one(given: Any, given_format: str | None) -> WrittenModel:
    if type(given).__module__.startswith("dimod.") or (hasattr(given, "vartype") and hasattr(given, "quadratic")):
        return from_dimod(given)
    if _is_a_dictionary(given):
        return WrittenModel(*entries_by_label(_terms_of(given)), offset=_number(given.get((), 0), ()))
    if is_instance(given, "networkx", "Graph"):
        return _from_networkx(given)
    if is_instance(given, "pandas", "DataFrame"):
        return _from_frame(given, given_format)
    if is_instance(given, "pandas", "Series") and given.index.nlevels == 2:  # as `stack` gives it
        return _from_one(given.to_dict(), given_format)
    if isinstance(given, list | tuple | Iterator):
        return _from_rows(given, given_format)
    if is_matrix(given := as_array(given)):
        return from_table(given, given_format)
    kinds = "a matrix, a dictionary, a data frame, a dimod model, (Q, offset), (h, J) or a path"
    raise InputError(f"a model must be {kinds}, not {type(given).__name__}")


def _dimensions(given: Any) -> int:
    """Return 0 for a number, 1 for fields by variable, and 2 for couplings."""
    if _is_a_dictionary(given):
        return 2 if given and all(isinstance(key, tuple) and len(key) == 2 for key in given) else 1
    if isinstance(given, list | tuple):
        return 1 + (_dimensions(given[0]) if given else 0)
    return len(getattr(given, "shape", ()))


def _with_fields(fields: Any, couplings: Any, has_spins: bool, given_format: str | None) -> WrittenModel:
    """Take h·s + sᵀJs."""
    written = _from_one(couplings, "matrix" if not isinstance(couplings, list) and not given_format else given_format)
    by_label = dict(fields.items()) if hasattr(fields, "items") else dict(enumerate(as_array(fields)))
    linear = [(plain_label(v), plain_label(v), _number(field, v)) for v, field in by_label.items()]
    is_a_matrix = not _is_a_dictionary(couplings) and not isinstance(couplings, list)
    if isinstance(written.entries, Entries):
        rows, columns, values = written.entries
        if has_spins and is_a_matrix:  # a spin's square is 1
            written.offset = float(values[rows == columns].sum())
            rows, columns, values = (part[rows != columns] for part in written.entries)
        names = list(written.labels)
        pairs = (
            (names[u], names[v], value) for u, v, value in zip(rows.tolist(), columns.tolist(), values, strict=True)
        )
        written.labels, written.entries = entries_by_label([*linear, *pairs], names if is_a_matrix else ())
        return written
    if not hasattr(fields, "items"):  # an array goes by position, also where the matrix has names
        if len(linear) != len(written.labels):
            raise InputError(f"h has {len(linear):,} entries, and J has {len(written.labels):,} rows")
        linear = [(label, label, field) for label, (_, _, field) in zip(written.labels, linear, strict=True)]
    labels, diagonal = entries_by_label(linear, written.labels)
    if len(labels) > len(written.labels):
        raise InputError(f"h names {labels[-1]!r}, which is no row of J")
    matrix = written.entries = np.array(written.entries, np.float64)
    if has_spins:
        written.offset = float(matrix.trace())
        np.fill_diagonal(matrix, 0)
    matrix[diagonal.rows, diagonal.rows] += diagonal.values
    return written


def _linear_constraints(given: Any) -> list[Any]:
    """Return SciPy's `LinearConstraint`s, if that is what this is or lists."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    return listed if all(is_instance(each, "scipy.optimize", "LinearConstraint") for each in listed) else []


def _from_milp(costs: Any, constraints: list[Any]) -> WrittenModel:
    """Minimise c·x, as SciPy's `milp` does, with every variable 0 or 1. Rows are named by their place, from 0."""
    from scipy import sparse

    if (costs := np.asarray(as_array(costs))).ndim != 1 or costs.dtype.kind not in "biuf":
        raise InputError(f"the costs must be a row of numbers, but have shape {costs.shape} and type {costs.dtype}")
    for each in (each for each in constraints if each.A.shape[1] != len(costs)):
        raise InputError(f"a constraint has {each.A.shape[1]:,} columns, and there are {len(costs):,} costs")
    matrix = sparse.vstack([sparse.coo_array(each.A) for each in constraints], format="coo")
    lowest, highest = (np.concatenate([getattr(each, side) for each in constraints]) for side in ("lb", "ub"))
    names, variables = [f"row {row}" for row in range(matrix.shape[0])], np.arange(len(costs))
    rows = Constraints.summing(matrix.row, matrix.col, matrix.data.astype(np.float64), lowest, highest, names)
    entries = Entries(variables, variables, costs.astype(np.float64))
    return WrittenModel(range(len(costs)), entries, has_spins=False, constraints=rows)


def model_from_object(given: Any, has_spins: bool, given_format: str | None) -> WrittenModel:
    """Take a model by itself, or as one of the tuples (Q, offset), (h, J), (h, J, offset) and (c, constraints)."""
    if given_format not in (None, *_FORMATS):
        raise unknown("format of a model in memory", given_format, _FORMATS)
    if isinstance(given, tuple) and len(given) == 2 and (constraints := _linear_constraints(given[1])):
        return _from_milp(given[0], constraints)
    if not isinstance(given, tuple) or len(given) not in (2, 3):
        return _from_one(given, given_format)
    parts, offset = given, 0.0
    if _dimensions(given[-1]) == 0 and isinstance(plain_label(given[-1]), numbers.Real):
        parts, offset = given[:-1], float(given[-1])
    if len(parts) == 1:
        written = _from_one(parts[0], given_format)
    elif _dimensions(parts[0]) == 2 and _dimensions(parts[1]) == 1 and len(parts) == 2 and len(parts[1]):
        raise InputError("the fields must come before the couplings, as in (h, J)")
    elif len(parts) == 2 and (isinstance(parts[1], Mapping) or _dimensions(parts[1]) == 2):
        written = _with_fields(parts[0], parts[1], has_spins, given_format)
    else:
        return _from_one(given, given_format)
    written.offset += offset
    return written
