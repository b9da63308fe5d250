"""Searching for a solver's best settings, with Optuna. Each trial is made of ordinary stored runs."""
