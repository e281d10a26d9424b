"""An output folder's list of the files that each job made.

It maps a job ("run", "report", "sweep" or "paper") to its files, with the main one first, and each
file to its SHA-256. A log or a capture has none, since it may be large and still growing.
"""

import contextlib
import hashlib
import json
from pathlib import Path

from pe_lab.results.store import disk, older_folders
from pe_lab.results.store.older_folders import Listing

MANIFEST = ".pe-manifest"


def read(folder: Path) -> dict[str, Listing]:
    """A manifest that is missing or damaged lists nothing."""
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        jobs = json.loads(disk.read(folder / MANIFEST))["jobs"]
        return {job: files for job, files in jobs.items() if files.keys()}
    return {}


def to_json(jobs: dict[str, Listing]) -> str:
    return json.dumps({"format": 1, "jobs": jobs}, indent=1) + "\n"


def is_inside(name: str) -> bool:
    """Whether a listed name stays within its folder. A folder may come from a stranger."""
    return not {"", ".", ".."} & set(name.split("/"))


def _is_unchanged(folder: Path, name: str, digest: str | None) -> bool:
    if is_inside(name) and disk.plain_file(folder / name):
        with contextlib.suppress(OSError), (folder / name).open("rb") as file:
            return not digest or hashlib.file_digest(file, "sha256").hexdigest() == digest
    return False


def files_of(folder: Path, job: str) -> list[str]:
    """The files that an earlier job of this kind made, less those that were edited since."""
    listed = read(folder).get(job, {})
    main = next(iter(listed.items()), None)
    if not (main and _is_unchanged(folder, *main)):
        # The list is lost or stale, so only its digests are trusted, and the main file must speak.
        found = older_folders.files_of(folder, job)
        known = {name: digest for name, digest in list(listed.items())[1:] if digest}
        listed = found | {name: digest for name, digest in known.items() if not found.get(name)}
    return [name for name, digest in listed.items() if _is_unchanged(folder, name, digest)]
