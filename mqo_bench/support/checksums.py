"""Noticing that files in a cache have been damaged since they were written."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from mqo_bench.support.whole_files import write_whole


def _listing(files: Iterable[Path]) -> str:
    lines = []
    for path in sorted(files):
        with path.open("rb") as file:
            lines.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}\n")
    return "".join(lines)


def write_checksums(files: Iterable[Path], checksums: Path) -> None:
    write_whole(checksums, _listing(files))


def are_intact(files: Iterable[Path], checksums: Path) -> bool:
    """Tell whether these are the files that `write_checksums` was given, unchanged."""
    try:
        return _listing(files).encode() == checksums.read_bytes()
    except OSError:
        return False
