"""The counts that mQO's kernels keep in one array, and their names in a run's details."""

NAMES = ("ascents", "steps", "capped_ascents")
ASCENTS, STEPS, CAPPED = range(len(NAMES))
