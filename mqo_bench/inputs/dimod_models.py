"""dimod's models, with or without constraints. The caller's object is only read."""

import math
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.inputs.written_models import WrittenModel, entries_by_label
from mqo_bench.inputs.written_programs import WrittenProgram, not_linear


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
