"""What --force does: no file of an earlier run stays beside a new result, to be taken for its."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from pe_lab.results.store import RESULT, read_result
from pe_router.errors import BadInput


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[None]:
    """The earlier run stays whole if the new one fails before it has a result."""
    versions = {name: _version(folder / name) for name in _files(folder)}
    ended = False
    try:
        yield
        ended = True
    finally:
        if ended or _version(folder / RESULT) != versions[RESULT]:
            for name, version in versions.items():
                if version and version == _version(folder / name):
                    (folder / name).unlink()
            if versions.get("report.html"):
                with contextlib.suppress(OSError):  # the user may keep files there too
                    (folder / "report").rmdir()


def _files(folder: Path) -> list[str]:
    """Only what the earlier run says that it wrote, and only in this folder."""
    names = [RESULT]
    with contextlib.suppress(BadInput):
        listed = read_result(folder).get("files")
        present = {path.name for path in folder.iterdir()}
        names += [name for name in present if isinstance(listed, list) and name in listed]
    if (folder / "report.html").exists():
        from pe_lab.report.write import report_files

        names += report_files()
    return names


def _version(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None
