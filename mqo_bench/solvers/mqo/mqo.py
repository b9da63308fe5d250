"""mQO: ascend from a degree-based start, reset T_gs times, and search locally. It comes in two readings."""

from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.mqo import settings
from mqo_bench.solvers.mqo.search import CutSearch, MisSearch, Search
from mqo_bench.solvers.mqo.tally import NAMES
from mqo_bench.solvers.mqo.weighted import WeightedSetSearch
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run, clock

_SEARCHES: dict[str, type[Search]] = {MIS: MisSearch, MWIS: WeightedSetSearch, MAXCUT: CutSearch}
_START = Parameter(str, "the start: by degree, c·1 or random signs", "degree", choices=("degree", "constant", "binary"))
_REPAIR = Parameter(
    bool, "round the ascents of a loop whose first does not converge; false drops them, as the scripts do"
)
_EXTRA: settings.Parameters = {MAXCUT: {"start": _START, "repair": _REPAIR}}


class Mqo(CompiledSolver):
    name = "mqo"
    summary = "The paper's method as its authors ran it: projected momentum ascent, random resets, local search"
    reading = settings.BY_THE_SCRIPTS
    known = settings.AS_RUN | {MWIS: settings.AS_RUN[MIS]}
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return self.known[problem] | _EXTRA.get(problem, {})

    def memory(self, run: Run) -> float:
        return super().memory(run) + 100 * run.graph.m * (run.problem == MWIS)

    def solve(self, run: Run) -> None:
        restarts = run.params.get("restarts") or self.reading.restarts
        search = _SEARCHES[run.problem](run, self.reading._replace(restarts=restarts))
        for loop in run.loop():
            record = run.best
            search.restart(is_noisy=loop > 0 or not self.reading.scales_start)
            rounds = run.params["t_gs"] if run.params["rho"] > 0 else 0
            while rounds and clock() < run.deadline:
                rounds -= search.reset(run.params["rho"], rounds)
            if run.params["local_search"] and clock() < run.deadline:
                search.polish()
            if run.best > record:
                run.details.update(search.gains())
        run.note(**dict(zip(NAMES, search.tally.tolist(), strict=True)))


class MqoPrinted(Mqo):
    """Every reset starts from the best solution of the whole run, so on a small graph it stalls within a second."""

    name = "mqo-printed"
    summary = "mQO as Algorithms 1 and 2 of the paper print it"
    reading = settings.BY_THE_PAPER
    known = settings.PRINTED
    problems: tuple[str, ...] = (MIS, MAXCUT)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        restarts = Parameter(bool, "reset from the best of the outer loop, as the authors' scripts do; default: false")
        return super().parameters(problem) | {"restarts": restarts}
