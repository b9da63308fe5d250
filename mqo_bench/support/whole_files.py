"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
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
