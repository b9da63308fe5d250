"""Carrying out runs on this machine, each in a process of its own."""

import json
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from mqo_bench.bench import graph_file, machine
from mqo_bench.bench import record as results
from mqo_bench.bench.instances import Generated
from mqo_bench.bench.judge import failed, in_own_terms, judge, stamped
from mqo_bench.bench.process import pool
from mqo_bench.bench.process.compiling import BuildProgress
from mqo_bench.bench.process.job import Job, member_file
from mqo_bench.bench.process.journal import LOG, latest_progress, read_journal, shorten_log
from mqo_bench.bench.record import Record
from mqo_bench.bench.spec import Interrupted, Outcome, RunSpec
from mqo_bench.errors import InputError
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import plain, problem_named
from mqo_bench.solvers.base import Solver, bytes_needed
from mqo_bench.solvers.batched import gpu_identity
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run, never
from mqo_bench.support.children import environment_for
from mqo_bench.support.files import locked
from mqo_bench.support.spelling import option

_TIMES = ("time_to_first", "time_to_best", "elapsed", "grace", "overrun", "prepare_seconds", "cpu_seconds")


def _set_of(spec: RunSpec) -> str:
    """The seeds of a random family are its graphs. Files are solved once for each seed."""
    graphs = spec.instance.name if isinstance(spec.instance, Generated) else [spec.instance.graph_set, spec.seed]
    solver = [spec.label, spec.solver_revision, spec.settings, vars(spec.budget), spec.is_trial]
    return json.dumps([spec.experiment, spec.problem, graphs, solver], sort_keys=True)


def in_batches(specs: Iterable[RunSpec]) -> list[RunSpec]:
    """Make the first run of each batch stand for all of it."""
    groups: dict[str, list[RunSpec]] = {}
    for spec in specs:
        groups.setdefault(_set_of(spec) if spec.takes_a_batch else spec.run_id, []).append(spec)
    return [replace(first, companions=tuple(others)) if others else first for first, *others in groups.values()]


def judge_batch(spec: RunSpec, records: Sequence[Record], graphs: Sequence[Graph], folder: Path) -> Iterator[Outcome]:
    """In the journal each value is a list, with a reason in place of an invalid one, and the solutions are joined."""
    facts, points, packed = read_journal(folder)
    ends = np.cumsum([graph.n for graph in graphs])
    solutions = np.split(np.unpackbits(np.frombuffer(packed or b"", np.uint8), count=ends[-1]), ends[:-1])
    for place, (record, graph) in enumerate(zip(records, graphs, strict=True)):
        own, trace = dict(facts), list[tuple[float, float]]()
        for seconds, values in points:
            if isinstance(value := values[place], str):  # type: ignore[index]
                own |= {"status": results.INVALID, "reason": value}
            elif not trace or value > trace[-1][1]:
                trace.append((seconds, value))
        budget, record.time_limit = record.time_limit, record.time_limit and record.time_limit * len(records)
        outcome = judge(record, graph, (own, trace, packed and np.packbits(solutions[place]).tobytes()), folder)
        batch = {"graphs": len(records), "seconds": record.elapsed, "id": spec.batch_id}
        record.time_limit, record.details = budget, record.details | {results.BATCH: batch}
        yield _with_its_share_of_the_time(outcome, len(records))


def _with_its_share_of_the_time(outcome: Outcome, graphs: int) -> Outcome:
    for name in _TIMES:
        if (seconds := getattr(outcome.record, name)) is not None:
            setattr(outcome.record, name, round(seconds / graphs, 9))
    outcome.trace = [(round(seconds / graphs, 9), value) for seconds, value in outcome.trace]
    return outcome


_LONGER_BUDGET = 4
"""What to multiply a budget by that has proved too short, when the solver's own estimate is lower."""
_FAR_LONGER = 2
"""A solver's estimate of the time that it needs may be too high by this factor."""
_FEWEST_VERTICES_TO_SKIP = 1000
"""The estimates were measured on graphs of this size and more."""


class Cancelled(Exception):
    """The run was stopped because it is no longer wanted."""


class LocalExecutor:
    """Any number of threads may call `execute`. A run waits until its cores and its memory estimate fit."""

    def __init__(self, watch: Callable[[list[float]], None] | None = None) -> None:
        """`watch` is told the best value, and the bound if there is one, several times a second."""
        self._watch = watch
        self._memory = self._free_memory = machine.memory()
        self._cores = self._free_cores = machine.cores()
        self._changed = threading.Condition()
        machine.tolerated_wait()  # a bad setting stops the command before any run

    def execute(self, spec: RunSpec, cancelled: Callable[[], bool] = never) -> Outcome:
        outcome = self._attempt(spec, cancelled)
        for each in (outcome, *outcome.companions):
            stamped(each)
        return outcome

    def _attempt(self, spec: RunSpec, cancelled: Callable[[], bool]) -> Outcome:
        record = spec.blank_record()
        try:
            source = spec.solver_source
            solver = load_solver(source.staged() if isinstance(source, UserCode) else source)
            if reason := solver.missing():
                return failed(record, results.UNAVAILABLE, reason)
            if solver.full_revision() != spec.solver_revision:
                return failed(record, results.UNAVAILABLE, f"{spec.solver} is defined differently where it was to run")
            file = spec.instance.open(spec.seed)
        except InputError as error:
            return failed(record, results.UNAVAILABLE, str(error))
        except MemoryError:
            return failed(record, results.TOO_LARGE, "the graph does not fit in memory")
        with file, tempfile.TemporaryDirectory(prefix="mqo-bench-", ignore_cleanup_errors=True) as scratch:
            graph, folder = _noted(graph_file.load(file, mapped=True), spec, record), Path(scratch)
            run = spec.as_run(solver, graph)
            batch = _laid_out(spec, folder) if spec.takes_a_batch else []
            needed = bytes_needed(solver, run) + sum(solver.memory(replace(run, graph=each)) for _, each in batch[1:])
            if lack := machine.lacks_memory(needed, self._memory):
                if reason := solver.decline(run):  # more memory would not help
                    return failed(record, results.UNAVAILABLE, reason)
                return failed(record, results.TOO_LARGE, lack)
            if not (spec.was_named or spec.has_published_budget) and _is_hopeless(solver, run):
                reason = f"{results.SKIPPED}, as it needs far longer on a graph of this size"
                return _with_advice(failed(record, results.NO_SOLUTION, reason), solver, run)
            with (
                self._reserved(needed, min(spec.budget.threads, self._cores), cancelled),
                _gpu_to_itself(spec.budget.device, cancelled),
            ):
                job = _job(spec, solver, run, spec.budget.threads + self._free_cores)
                outcome = self._see_through(spec, job, file, folder, batch or [(record, graph)], cancelled)
                return _with_advice(outcome, solver, run)

    def _see_through(
        self,
        spec: RunSpec,
        job: Job,
        file: IO[bytes],
        folder: Path,
        members: list[tuple[Record, Graph]],
        cancelled: Callable[[], bool],
    ) -> Outcome:
        terms = spec.instance.translation(problem_named(spec.problem), members[0][1])
        progress: dict[str, float] = {}
        build = BuildProgress(job.warm_ups)
        notice = f"Compiling {spec.solver} for {spec.problem}. That is done once, and is not timed."

        def meanwhile() -> None:
            _go_on(cancelled)
            shorten_log(folder)
            build.update()
            if self._watch and not job.batch:
                progress.update(latest_progress(folder))
            if self._watch and "value" in progress:
                numbers = [progress[name] for name in ("value", "bound") if name in progress]
                self._watch(terms.own_values(numbers) if terms else list(map(plain, numbers)))

        if terms and job.target is not None:
            job.target = terms.solver_value(job.target)
        try:
            with closing(build):
                pool.supervise(job, file, folder, meanwhile, lambda: build.start(notice))
        except KeyboardInterrupt:
            if not (folder / LOG).exists():
                raise
            interrupted = Interrupted()
            interrupted.outcome = stamped(_judged(spec, job, members, folder))
            raise interrupted from None
        return _judged(spec, job, members, folder)

    @contextmanager
    def _reserved(self, memory: float, cores: int, cancelled: Callable[[], bool]) -> Iterator[None]:
        with self._changed:
            while not cancelled() and (memory > self._free_memory + 1 or cores > self._free_cores):
                self._changed.wait(0.1)
            if cancelled():
                raise Cancelled
            self._free_memory, self._free_cores = self._free_memory - memory, self._free_cores - cores
        try:
            yield
        finally:
            with self._changed:
                self._free_memory, self._free_cores = self._free_memory + memory, self._free_cores + cores
                self._changed.notify_all()


def _noted(graph: Graph, spec: RunSpec, record: Record) -> Graph:
    record.m, record.graph_fingerprint = graph.m, graph.fingerprint
    if isinstance(spec.instance, Generated):  # in a set, the seed draws the size too
        record.n = graph.n
    return graph


def _laid_out(spec: RunSpec, folder: Path) -> list[tuple[Record, Graph]]:
    """Write the graphs of a batch where its worker finds them."""
    members = []
    for place, member in enumerate(spec.members):
        with member.instance.open(member.seed) as file, member_file(folder, place).open("wb") as copy:
            graph_file.save(graph := graph_file.load(file, mapped=False), copy)
        members.append((record := member.blank_record(), _noted(graph, member, record)))
    return members


def _judged(spec: RunSpec, job: Job, members: list[tuple[Record, Graph]], folder: Path) -> Outcome:
    records, graphs = zip(*members, strict=True)
    judged = (
        judge_batch(spec, records, graphs, folder)
        if job.batch
        else [judge(records[0], graphs[0], read_journal(folder), folder)]
    )
    read, outcomes = job.places.read_in(folder) if isinstance(job.solver, UserCode) else {}, []
    for member, graph, outcome in zip(spec.members, graphs, judged, strict=True):
        outcome.record.read = read
        terms = member.instance.translation(problem_named(spec.problem), graph)
        outcomes.append(in_own_terms(outcome, terms) if terms else outcome)
    outcomes[0].companions = outcomes[1:]
    return outcomes[0]


def _go_on(cancelled: Callable[[], bool]) -> None:
    if cancelled():
        raise Cancelled


@contextmanager
def _gpu_to_itself(device: str, cancelled: Callable[[], bool]) -> Iterator[None]:
    """Wait until no other run of this user is on the GPU, be it from another command or Dask worker."""
    if device != "cuda":
        yield
        return
    gpu = gpu_identity()
    while True:
        with locked(Path(tempfile.gettempdir(), f"mqo-bench-{os.getuid()}-gpu{gpu}.lock"), wait=False) as is_ours:
            if is_ours:
                yield
                return
        _go_on(cancelled)
        time.sleep(0.1)


def _job(spec: RunSpec, solver: Solver, run: Run, cores: int) -> Job:
    own = solver if isinstance(solver, BuiltIn) and run.needs_a_solver else BuiltIn()
    return Job(
        problem=str(run.problem),
        start=spec.start,
        pool=spec.pool,
        asked_as=str(spec.problem),
        solver=solver.user_code or spec.solver_source,
        seed=spec.seed,
        settings=spec.settings,
        budget=vars(spec.budget) | {"time_limit": run.time_limit and run.time_limit * len(spec.members)},
        batch=len(spec.members) if spec.takes_a_batch else 0,
        target=spec.target,
        libraries=own.libraries(run),
        warm_ups=own.warm_ups(run),
        compile_cores=cores,
        environment=environment_for(spec.budget.threads),
        directory=os.getcwd(),
    )


def _is_hopeless(solver: Solver, run: Run) -> bool:
    """Whether the solver is known to need far longer than it has."""
    needed, graph = solver.time_to_answer(run), run.graph
    if not needed or not run.time_limit or graph.n < _FEWEST_VERTICES_TO_SKIP:
        return False
    # Reductions may finish a graph with vertices of low degree at once, whatever its size.
    has_even_degrees = graph.degrees.min() >= graph.degrees.mean() / 2
    return bool(has_even_degrees) and needed > _FAR_LONGER * (run.time_limit + solver.grace(run.time_limit))


def _with_advice(outcome: Outcome, solver: Solver, run: Run) -> Outcome:
    """Say what budget to give a solver that cannot answer in this one, whatever the seed."""
    record = outcome.record
    if record.starved:  # it says nothing of what the solver needs
        return outcome
    if record.status == results.NO_SOLUTION and run.time_limit and (needed := solver.time_to_answer(run)):
        outcome.needs_seconds = float(f"{max(needed, _LONGER_BUDGET * (run.time_limit + record.grace)):.1g}")
        record.reason += f"; try {option('time_limit', outcome.needs_seconds)}"
    return outcome
