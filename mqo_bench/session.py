"""What `run`, `reproduce` and `benchmark` share: carrying out a plan, with its progress and its table."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from mqo_bench.bench import machine
from mqo_bench.bench import record as results
from mqo_bench.bench.campaign import Campaign, ClusterExecutor, Executor
from mqo_bench.bench.experiments import Experiment
from mqo_bench.bench.judge import FALSE_BOUND_NOTICE
from mqo_bench.bench.kept_graphs import MOST_MEGABYTES
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.local import LocalExecutor, in_batches
from mqo_bench.bench.plan import GROUPS, column_named, warn_of_cpu_solvers
from mqo_bench.bench.record import Record
from mqo_bench.bench.spec import RunSpec
from mqo_bench.bench.store import Store
from mqo_bench.report.layout import Report
from mqo_bench.report.plain_text import print_tables
from mqo_bench.solvers.run import FALSE_BOUND
from mqo_bench.support.messages import FAILED, INTERRUPTED, counted, duration, print_json, printable, say, warn
from mqo_bench.support.spelling import option

_MOST_RUNS_LISTED, _MILESTONES = 200, 20
"""Of more runs than that, only the failures and so many of the others get a line."""


def _name(spec: RunSpec) -> str:
    return f"{spec.label} on {spec.instance.name}, seed {spec.seed}"


def _ending(record: Record) -> str:
    return f"{_outcome(record)}; starved of CPU time" if record.starved else _outcome(record)


def _outcome(record: Record) -> str:
    if record.status == results.OK:
        found = f"{record.value} (found at {record.time_to_best:.3g} s)"
        return f"{found}; {FALSE_BOUND_NOTICE}" if FALSE_BOUND in record.details else found
    return f"{record.status.replace('_', ' ')}: {record.reason}"


def _is_among(spec: RunSpec, names: set[str]) -> bool:
    """Whether `--solver` asked for this very solver, by its name, its label or its file."""
    labels = {spec.label, results.without_settings(spec.label)}
    return not isinstance(spec.solver_source, str) or bool({spec.solver, spec.solver_source, *labels} & names)


def _has_failed(record: Record, was_named: bool) -> bool:
    return record.status != results.OK if was_named else record.status in (results.INVALID, results.CRASHED)


@dataclass
class Session:
    out: Path
    jobs: int | None
    scheduler: str | None
    _: KW_ONLY
    force: bool
    named: Sequence[str]
    """What `--solver` was given."""
    device: str
    as_json: bool = False
    is_quiet: bool = False
    runs: list[StoredRun] = field(default_factory=list, init=False)
    was_interrupted: bool = field(default=False, init=False)

    def _say(self, message: str) -> None:
        if not self.is_quiet:
            say(message)

    def carry_out(self, specs: list[RunSpec], experiments: Sequence[Experiment] = ()) -> int:
        """Do the runs that are not stored yet, and return the exit code."""
        names = {*self.named, *(str(Path(name).absolute()) for name in set(self.named))}
        names |= {column_named(name).label for name in set(self.named)}
        specs = [replace(spec, was_named=_is_among(spec, names)) for spec in specs]
        specs = list({spec.run_id: spec for spec in specs}.values())
        warn_of_cpu_solvers(self.device, specs, warn)
        with ExitStack() as stack:
            executor, jobs = self._executor(specs, stack)
            self._store = stack.enter_context(closing(Store(self.out)))
            for experiment in experiments:
                self._store.keep_experiment(experiment)
            self._keep_graphs(specs)
            waiting = [spec for spec in in_batches(specs) if self.force or not self._reuse(spec)]
            self._announce(members := [member for spec in waiting for member in spec.members], jobs)
            try:
                self._follow(Campaign(waiting, self._store, executor, force=self.force), len(members), jobs)
            except KeyboardInterrupt:
                self._say(
                    f"Interrupted. {len(self.runs)} of {len(specs)} runs are kept; the same command does the rest."
                )
                self.was_interrupted = True
                return INTERRUPTED
        places = {spec.run_id: place for place, spec in enumerate(specs)}
        self.runs.sort(key=lambda run: places.get(run.record.run_id, 0))
        if not self.as_json and not self.is_quiet:
            print_tables(Report(self.runs, experiments).main_tables())
        self._say(f"Results are in {self.out}; 'mqo-bench report {self.out}' sums them up.")
        if starved := sum(run.record.starved for run in self.runs):
            warn(
                f"other processes took much of the CPU from {counted(starved, 'run')}; "
                "reports mark them as starved, and the same command repeats them"
            )
        # A solver that merely came along with the others has not failed by being absent or too slow.
        all_were_named = bool(self.named) and not set(self.named) & set(GROUPS)
        records = (run.record for run in self.runs)
        if failures := sum(_has_failed(each, all_were_named or each.solver in names) for each in records):
            self._say(f"{counted(failures, 'run')} failed.")
        return FAILED if failures else 0

    def runs_of(self, specs: list[RunSpec]) -> list[StoredRun]:
        """Carry out one of several plans, and return its runs."""
        self.runs = []
        self.carry_out(specs)
        if self.was_interrupted:
            say("Interrupted. The finished runs are kept; the same command does the rest.")
            raise KeyboardInterrupt
        return self.runs

    def _executor(self, specs: list[RunSpec], stack: ExitStack) -> tuple[Executor, int]:
        if self.scheduler:
            cluster = stack.enter_context(closing(ClusterExecutor(self.scheduler)))
            if not cluster.has_workers():
                self._say("The cluster has no workers yet; the runs wait for one.")
            return cluster, self.jobs or cluster.slots()
        threads, cores = max((spec.budget.threads for spec in specs), default=1), machine.cores()
        if threads > cores:
            warn(f"{threads} threads have to share {counted(cores, 'core')}")
        if (self.jobs or 1) > (fitting := max(1, cores // threads)):
            warn(f"running {fitting} at a time, not {self.jobs}, as there are {counted(cores, 'core')}")
        if (self.jobs or 1) > 1 and any(spec.budget.device == "cuda" for spec in specs):
            warn("runs on the GPU take turns however many jobs there are, as two at once would slow each other")
        return LocalExecutor(), min(self.jobs or 1, fitting)

    def _keep_graphs(self, specs: list[RunSpec]) -> None:
        """A graph that was given as an object could not be had again, for a pack or an audit."""
        room: float = MOST_MEGABYTES * 1e6
        for spec in {id(each.instance): each for each in specs}.values():
            if "file" in spec.instance.source and not spec.instance.reading:
                size = self._store.keep_graph(spec.blank_record(), partial(spec.instance.loaded, spec.seed), room)
                room -= room if size is None else size

    def _reuse(self, spec: RunSpec) -> bool:
        for run in (stored := self._store.finished(spec)):
            self._keep(run)
        return bool(stored)

    def _keep(self, run: StoredRun) -> None:
        self.runs.append(run)
        if self.as_json:
            file = run.path.absolute().with_suffix(results.SOLUTION)
            solution = str(file) if run.record.status == results.OK and file.is_file() else None
            print_json(vars(run.record) | {"solution_file": solution})

    def _announce(self, waiting: list[RunSpec], jobs: int) -> None:
        if self.runs:
            done = f"{counted(len(self.runs), 'run')} already done ({option('force', True)} repeats them)"
            self._say(f"Skipping {done}; {len(waiting)} to do.")
        if not waiting:
            return
        seconds, runs = sum(spec.budget.expected_seconds for spec in waiting), counted(len(waiting), "run")
        if any(spec.budget.time_limit is None for spec in waiting):
            self._say(f"{runs}; those counted in iterations take as long as they take.")
        elif self.scheduler:
            self._say(f"{runs}, about {duration(seconds)} of work for the cluster.")
        else:
            self._say(f"{runs}, {jobs} at a time: about {duration(seconds / min(jobs, len(waiting)))}.")

    def _follow(self, campaign: Campaign, count: int, jobs: int) -> None:
        columns = (
            BarColumn(20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        # A bar would garble JSON lines that go to the same terminal.
        quiet = self.is_quiet or not sys.stderr.isatty() or (self.as_json and sys.stdout.isatty())
        bar = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=2
        )
        task, done = bar.add_task("", total=count), 0
        crashed: set[str] = set()
        with ExitStack() as stack:
            if not quiet:
                stack.enter_context(bar)
            for event in stack.enter_context(closing(campaign.run(jobs))):
                if event.record is None:
                    bar.update(task, description=printable(_name(event.spec)))
                    continue
                bar.update(task, completed=(done := done + 1))
                self._keep(StoredRun(event.record, self._store.path(event.spec)))
                is_milestone = count <= _MOST_RUNS_LISTED or done % (count // _MILESTONES) == 0
                if is_milestone or event.record.status != results.OK:
                    self._say(f"[{done}/{count}] {_name(event.spec)}: {_ending(event.record)}")
                traceback = event.record.details.get(results.TRACEBACK)
                if traceback and event.spec.label not in crashed and not self.is_quiet:  # one for each solver will do
                    crashed.add(event.spec.label)
                    for line in traceback.splitlines():
                        print(f"    {printable(line)}", file=sys.stderr)
