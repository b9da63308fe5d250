"""Stored runs as a pandas table."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from mqo_bench.bench.loading import StoredRun, load
from mqo_bench.bench.record import Record
from mqo_bench.errors import InputError


def frame_of(runs: Iterable[StoredRun]) -> pd.DataFrame:
    """Return a row per run, with the record's columns."""
    frame = pd.DataFrame([vars(run.record) for run in runs], columns=[column.name for column in fields(Record)])
    return frame.astype({column.name: float for column in fields(Record) if column.type == float | None})


def frame_with_traces(runs: Sequence[StoredRun]) -> pd.DataFrame:
    return frame_of(runs).assign(trace=[run.trace for run in runs])


def load_results(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the runs stored below these folders (by default `results/runs`), a row each, packed or not.

    The columns are those of the CSVs, with the JSON ones as dictionaries, and `trace`: the seconds and value of each
    improvement. A damaged file is skipped with a warning.

    Raises
    ------
    InputError
        If a folder is missing, or none holds a result.
    """
    for folder in (folder for folder in folders if not isinstance(folder, str | os.PathLike)):
        raise InputError(f"give each folder as a path of its own, not as {type(folder).__name__}")
    notes: list[str] = []
    runs, _ = load([Path(folder) for folder in folders or ["results/runs"]], notes.append)
    frame = frame_with_traces(runs)
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return frame
