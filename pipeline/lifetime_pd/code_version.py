"""A hash of the source that computes a result, so that an upgrade recomputes only what it touches."""

from functools import cache
from pathlib import Path

from lifetime_pd.hashing import digest

_PACKAGE = Path(__file__).parent


@cache
def _source_hash(part: str) -> str:
    root = _PACKAGE / part
    paths = [root] if root.is_file() else sorted(root.rglob("*"), key=Path.as_posix)
    sources = [path for path in paths if path.suffix in (".py", ".sql", ".jinja", ".css")]
    if not sources:
        raise FileNotFoundError(root)
    return digest([path.read_text(encoding="utf-8") for path in sources])


def code_version(*parts: str) -> str:
    """`parts` are files and folders, named from the root of the package."""
    return digest([_source_hash(part) for part in parts])
