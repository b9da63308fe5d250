"""Where the package keeps its caches and finds its bundled files."""

import atexit
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """Return `configs` or `baselines`: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


@cache
def cache_root() -> Path:
    """Return a writable cache folder. It is never inside the package, so a read-only install works."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    preferred = Path(os.environ.get("MQO_BENCH_CACHE") or home / "mqo-bench").absolute()
    shared_temp = Path(tempfile.gettempdir()) / f"mqo-bench-{os.getuid()}"
    for folder in (preferred, shared_temp):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Compiled code is loaded from here, so a folder that someone else planted in /tmp will not do.
            if os.access(folder, os.W_OK) and (folder is preferred or folder.lstat().st_uid == os.getuid()):
                return folder
        except OSError:
            continue
    private = tempfile.mkdtemp(prefix="mqo-bench-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path`, whole, once the block ends without an error."""
    if path.exists() and not path.is_file() and not path.is_dir():  # a device or a pipe cannot be replaced
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    """Write a text file so that a reader sees the old file or the new one, never a part."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
