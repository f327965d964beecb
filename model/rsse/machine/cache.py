"""Compiled programs, built once and shared between runs, processes and accounts."""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from rsse.errors import ToolError

_CONTENTS = "contents.json"  # each file of an entry, with its CRC


def _checksums(folder: Path, names: Iterable[str]) -> dict[str, int]:
    return {name: zlib.crc32((folder / name).read_bytes()) for name in names}


def _is_whole(folder: Path) -> bool:
    """Tell whether an entry is as it was built. Cleaners delete old files, and leave folders."""
    try:
        listed = json.loads((folder / _CONTENTS).read_bytes())
        return _checksums(folder, listed) == listed
    except OSError, ValueError:
        return False


def _fill(folder: Path, build: Callable[[Path], None]) -> None:
    # The caller holds the entry's lock, so any of these is from a build that was killed.
    for stale in folder.parent.glob(f"{folder.name}.*.*"):
        shutil.rmtree(stale, ignore_errors=True)
    # Not mkdtemp, whose folders are private whatever the umask.
    partial = folder.with_suffix(f".{os.urandom(4).hex()}.partial")
    damaged = partial.with_suffix(".damaged")
    try:
        partial.mkdir()
        build(partial)
        names = [str(path.relative_to(partial)) for path in partial.rglob("*") if path.is_file()]
        (partial / _CONTENTS).write_text(json.dumps(_checksums(partial, names)), encoding="utf-8")
        if folder.exists():
            folder.rename(damaged)
        partial.rename(folder)
    finally:
        for path in (partial, damaged):
            shutil.rmtree(path, ignore_errors=True)


def cache_folder() -> Path:
    return Path(os.environ.get("RSSE_CACHE") or user_cache_path("rsse")).expanduser()


def cached_build(kind: str, inputs: Iterable[str], build: Callable[[Path], None]) -> Path:
    """Return the folder that `build` filled for exactly these `inputs`, building it if need be.

    `inputs` must hold everything that the result depends on: sources, flags and tool versions.
    The folder appears only when the build is whole, and is built again if it has been damaged.
    """
    root = cache_folder() / kind
    key = hashlib.sha256(json.dumps(list(inputs)).encode()).hexdigest()[:24]
    folder = Path(os.path.realpath(root), key)
    if _is_whole(folder):
        return folder
    try:
        root.mkdir(parents=True, exist_ok=True)
        # Whoever may add an entry may take its lock.
        with FileLock(folder.with_suffix(".lock"), mode=root.stat().st_mode & 0o666):
            if not _is_whole(folder):
                _fill(folder, build)
    except OSError as error:
        raise ToolError(f"cannot build in {root}: {error}; set RSSE_CACHE to move it") from None
    return folder
