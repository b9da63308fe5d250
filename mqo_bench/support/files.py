"""Files that are safe against kills and other processes: written whole, locked, and checked in a cache."""

import atexit
import errno
import fcntl
import hashlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path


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


def write_together(texts: Mapping[Path, str]) -> None:
    """Replace text files, in this order, only once all the new ones are on the disk. If that is full, none changes."""
    with ExitStack() as stack:
        for path, text in reversed(list(texts.items())):
            with stack.enter_context(replacing(path)).open("wb") as partial:
                partial.write(text.encode(errors="backslashreplace"))


def write_whole(path: Path, text: str) -> None:
    """Write a text file so that a reader sees the old file or the new one, never a part."""
    write_together({path: text})


_PACKAGE = Path(__file__).resolve().parents[1]


def bundled(folder: str) -> Path:
    """Return `configs` or `baselines`: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def _is_writable(root: Path) -> bool:
    """Whether a cache can grow. One that was filled under another account may be read-only in part."""
    parts = [part for part in (root, root / "graphs", root / "kernels") if part.exists()]
    if not all(part.is_dir() for part in parts):
        return False
    return all(os.access(folder, os.W_OK) for folder in [*parts, *root.glob("kernels/*")])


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
            if _is_writable(folder) and (folder is preferred or folder.lstat().st_uid == os.getuid()):
                return folder
        except OSError:
            continue
    private = tempfile.mkdtemp(prefix="mqo-bench-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold a file's lock, and yield True; or, unless `wait`, yield False at once if someone else has it.

    Lustre and some NFS mounts have no locks. There the work goes ahead, at worst being done twice.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        is_ours = True
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_ours = False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        yield is_ours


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
