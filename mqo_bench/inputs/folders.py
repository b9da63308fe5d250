"""Finding the graph files in a folder."""

import re
from pathlib import Path

from mqo_bench.errors import InputError


def _starts_like_a_graph(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb'"(nodes|links|edges)"\s*:\s*\[', file.read(1 << 16)))


def graph_files(paths: list[Path]) -> list[Path]:
    """Expand folders into the files below them, passing over hidden ones and documentation."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and file.suffix.lower() not in (".md", ".rst", ".pdf", ".html", ".toml", ".py", ".sh")
            and (file.suffix.lower() != ".json" or _starts_like_a_graph(file))
            and file.stem.lower() not in ("readme", "license", "licence", "index")
        ]
        if not inside:
            raise InputError(f"{path}: the folder holds no graph files")
        found += inside
    return list(dict.fromkeys(found))
