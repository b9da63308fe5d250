"""Where the package keeps its caches and finds its bundled files."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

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
