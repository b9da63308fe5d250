"""Experiments, plans, processes, the store of results, audits and tuning."""
