"""The graphs to tune on, which are kept apart from those that solvers are judged on."""

from collections.abc import Sequence

from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.definitions import Experiment, Row
from mqo_bench.experiments.seeds import MAX_SEED
from mqo_bench.harness.experiment_plan import Adjustments, instances_of, warn_of_missing
from mqo_bench.harness.instances import Generated, Instance
from mqo_bench.harness.plan import Case

FIRST_TUNING_SEED = 1_000_000
"""A random family's tuning graphs have their seeds from here on, far beyond those of any table."""
_SEEDS_OF_A_FAMILY, _SEEDS_OF_A_FILE = range(5), range(1)


def tuning_cases(instances: Sequence[Instance], seeds: Sequence[int] | None) -> list[Case]:
    cases = []
    for instance in instances:
        if not isinstance(instance, Generated):
            cases += [Case(instance, seed) for seed in seeds or _SEEDS_OF_A_FILE]
        elif max(seeds or [0]) > MAX_SEED - FIRST_TUNING_SEED:
            raise InputError(f"the seeds for tuning must be at most {MAX_SEED - FIRST_TUNING_SEED}")
        else:
            cases += [Case(instance, FIRST_TUNING_SEED + seed) for seed in seeds or _SEEDS_OF_A_FAMILY]
    return cases


def tuning_cases_of(experiment: Experiment, adjustments: Adjustments, warn: Warn) -> list[Case]:
    """Take the experiment's rows for tuning. If it has none, take other draws of its families, and its very files."""
    rows = [row for row in experiment.tuning_rows or experiment.rows if row.matches(adjustments.only)]
    if not experiment.tuning_rows and any(row.file for row in rows):
        warn(f"{experiment.name} has no graph files for tuning, so these are the files that its table is judged on")
    cases, missing = [], list[Row]()
    for row in rows:
        instances = instances_of(row, experiment, adjustments.data_dirs, missing, warn)
        cases += [case._replace(row=row) for case in tuning_cases(instances, adjustments.seeds)]
    warn_of_missing(missing, experiment, warn)
    return cases
