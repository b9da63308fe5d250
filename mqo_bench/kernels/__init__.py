"""The compiled loops. Nothing here knows of files, budgets or solvers."""
