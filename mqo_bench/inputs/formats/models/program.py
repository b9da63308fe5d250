"""What a file for a general solver says, and the check that all of it fits a model without constraints."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from mqo_bench.errors import InputError
from mqo_bench.graphs.models import MINIMISE
from mqo_bench.inputs.written_models import WrittenModel, entries_by_label


@dataclass
class Variable:
    kind: str = "continuous"
    lower: float = 0.0
    upper: float = math.inf


def constraints_refused(name: str) -> InputError:
    return InputError(f"the model has constraints, such as {name[:60]!r}; turn them into penalties first")


@dataclass
class Program:
    title: str
    sense: int = MINIMISE
    terms: list[tuple[tuple[str, ...], float]] = field(default_factory=list)
    """Each is a product of up to two variables, and its coefficient."""
    variables: dict[str, Variable] = field(default_factory=lambda: defaultdict(Variable))

    def add(self, coefficient: float, *names: str) -> None:
        self.terms.append((names, coefficient))
        for name in names:
            self.variables.setdefault(name, Variable())

    def _constants(self) -> dict[str, float]:
        """Return the continuous variables that are fixed, as which Gurobi writes an offset. Refuse all but 0/1 ones."""
        constants = {}
        for name, variable in self.variables.items():
            if variable.kind == "continuous" and variable.lower == variable.upper:
                constants[name] = variable.lower
            elif variable.kind != "continuous" and (variable.lower > 0 or variable.upper < 1):
                bound = f"{variable.lower:g} <= {name} <= {variable.upper:g}"
                bound = f"{name} = {variable.lower:g}" if variable.lower == variable.upper else bound
                raise InputError(f"the bound {bound!r} is a constraint; turn it into a penalty first")
            elif variable.kind != "binary" and (
                variable.kind != "integer" or variable.lower <= -1 or variable.upper >= 2
            ):
                raise InputError(f"the variable {name!r} is {variable.kind}, and only binary variables can be solved")
        return constants

    def as_model(self) -> WrittenModel:
        constants, offset, terms = self._constants(), 0.0, []
        for names, coefficient in self.terms:
            coefficient *= math.prod(constants[name] for name in names if name in constants)
            if free := [name for name in names if name not in constants]:
                terms.append((free[0], free[-1], coefficient))
            else:
                offset += coefficient
        labels, entries = entries_by_label(terms, (name for name in self.variables if name not in constants))
        return WrittenModel(
            labels, entries, self.title, self.sense, offset=offset, has_spins=False, states_its_conventions=True
        )
