"""One module per method, behind one interface. A plug-in needs only the names exported here."""

from mqo_bench.solvers.base import Parameter, Solver
from mqo_bench.solvers.run import Run

__all__ = ["Parameter", "Run", "Solver"]
