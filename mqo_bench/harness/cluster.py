"""Carrying out runs on a Dask cluster. Graphs travel with the task and results come back, so no disk is shared."""

import time
import uuid
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.harness import graph_file
from mqo_bench.harness.instances import Generated, InMemory
from mqo_bench.harness.judge import failed
from mqo_bench.harness.local import Cancelled, LocalExecutor
from mqo_bench.harness.spec import Outcome, RunSpec
from mqo_bench.results import record as results
from mqo_bench.support.spelling import option

_LOOK_EVERY = 0.05
_executor_of_this_worker = cache(LocalExecutor)


def _run_on_worker(spec: RunSpec, key: str) -> Outcome:
    from distributed import get_worker

    worker = get_worker()

    def cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")

    return _executor_of_this_worker().execute(spec, cancelled)


class ClusterExecutor:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"{option('scheduler')} needs Dask: install mqo-bench with the extra [dask]") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        warnings.filterwarnings("ignore", "Sending large graph")

    def slots(self) -> int:
        """Return how many runs to have submitted: more than the workers take, so that a cluster can grow."""
        return max(32, 2 * sum(self._client.nthreads().values()))

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def close(self) -> None:
        self._client.close()

    def _portable(self, spec: RunSpec) -> RunSpec:
        spec = replace(spec, companions=tuple(map(self._portable, spec.companions)))
        if isinstance(spec.instance, Generated):
            return spec
        with spec.instance.open(spec.seed) as file:
            graph = graph_file.load(file, mapped=True)
        given = spec.instance
        copy = InMemory(graph, given.name, given.source, (), given.model, given.graph_set)
        copy.reading = given.reading
        return replace(spec, instance=copy)

    def execute(self, spec: RunSpec, cancelled: Callable[[], bool]) -> Outcome:
        from distributed import KilledWorker

        # Dask reruns the task of a worker that dies. Only its one result reaches the store.
        key = f"{spec.solver}-{uuid.uuid4().hex}"
        future: Any = self._client.submit(_run_on_worker, self._portable(spec), key, key=key)
        # Waiting is kept apart from fetching: `result(timeout=…)` also limits the fetch, which a slow link outlasts.
        while not future.done():
            if cancelled():
                future.cancel()
                raise Cancelled
            time.sleep(_LOOK_EVERY)
        try:
            outcome: Outcome = future.result()
            return outcome
        except KilledWorker:
            return failed(spec.blank_record(), results.CRASHED, "every cluster worker that took this run died")
        except Exception as error:
            if self._client.status != "running" or future.cancelled():
                raise InputError("the connection to the Dask scheduler was lost; finished runs are kept") from None
            return failed(spec.blank_record(), results.CRASHED, f"on the cluster: {error!r}")
