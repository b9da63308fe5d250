import pytest

from mqo_bench.bench.record import Record, record_csv, trace_text


@pytest.fixture
def store(tmp_path):
    """Write a run as format version 1 has it."""

    def write(solver, seed, value, folder="results/runs", trace=None, status="crashed", **changes):
        fields = {
            **{
                "problem": "mis",
                "instance": "er-n1000-d100",
                "n": 1000,
                "graph": {"family": "er", "n": 1000, "d": 100},
            },
            **{"time_limit": 5, "iterations": None, "threads": 1, "device": "cpu", "experiment": "", "cpu": "Some CPU"},
            **{"settings": {}, "overrides": {}, "solver_revision": "", "solver": solver, "label": solver, "seed": seed},
            **changes,
        }
        first = trace[0][0] if trace else 0.1
        status = status if value is None else "ok"
        record = Record(**fields, value=value, status=status, time_to_first=first, run_id=f"{abs(hash(str(fields))):x}")
        (path := tmp_path / folder / f"{record.run_id}.csv").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(record_csv(record))
        path.with_suffix(".trace").write_text(trace_text(trace or [(0.1, value)]))
        return path

    return write
