"""How many chains a budget allows. The times here are a rough model of one core: unlike a timing, a model repeats."""

from mqo_bench.graphs.graph import Graph
from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.solvers.run import Run

AUTHORS_BATCH = 512
_UNTIMED_CPU_BATCH = 32
"""For a budget in iterations, where a smaller batch keeps a trial short."""
_LARGEST_BATCH_ENTRIES = 2e7
"""About a gigabyte of tensors."""
_LOOPS_WANTED = {MIS: 2, MAXCUT: 50}
"""The batch shrinks until so many outer loops fit. For MaxCut, a few loops of many chains end far below many of few."""
_TORCH_STEPS_PER_ASCENT = {MIS: 50, MAXCUT: 200}
_GPU_SPEED_UP = 200


def _compiled_seconds(problem: str, graph: Graph) -> tuple[float, float]:
    """Estimate the seconds of one chain: from a start, and after a reset."""
    if problem == MAXCUT:
        # On a large dense graph the number of steps grows with n too.
        work = 1e-9 * graph.n**2 * max(1, graph.n / 5000) if graph.is_dense else 5e-8 * (graph.m + graph.n)
        return 1e-4 + work, 1e-4 + work
    if graph.is_dense:  # a reset frees only a small subgraph
        return 1e-5 + 2e-10 * graph.n**2, 1e-5 + 4e-8 * graph.n
    return 1e-5 + 3e-7 * (graph.m + graph.n), 1e-5 + 1.2e-7 * (graph.m + graph.n)


def _torch_seconds(run: Run) -> float:
    """Estimate the seconds of one chain. In torch, a reset ascends on the whole graph."""
    graph = run.graph
    product = 5e-11 * graph.n**2 if graph.is_dense else 8e-10 * graph.m
    seconds = (product + 4e-9 * graph.n) * _TORCH_STEPS_PER_ASCENT[run.problem]
    return seconds / _GPU_SPEED_UP if run.device == "cuda" else seconds


def affordable_chains(run: Run, *, in_torch: bool) -> int:
    most = max(1, min(AUTHORS_BATCH, int(_LARGEST_BATCH_ENTRIES / max(1, run.graph.n))))
    if not run.time_limit:
        return most if run.device == "cuda" else min(most, _UNTIMED_CPU_BATCH)
    if in_torch:
        start = reset = _torch_seconds(run)
    else:
        start, reset = _compiled_seconds(run.problem, run.graph)
    loop_seconds = start + run.params["t_gs"] * reset
    per_thread = max(1, int(run.time_limit / (_LOOPS_WANTED[run.problem] * loop_seconds)))
    return min(most, per_thread * run.threads)
