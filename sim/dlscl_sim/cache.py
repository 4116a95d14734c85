"""Builds that are kept by content, and shared safely between runs."""

import atexit
import hashlib
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from dlscl.errors import DlsclWarning
from dlscl_sim.programs import NO_ROOM

_FINISHED = ".finished"  # written last; it lists the digest of each file of the build


def cache_root() -> Path:
    return Path(os.environ.get("DLSCL_CACHE") or user_cache_path("dlscl")).absolute()


def cached(kind: str, content: Iterable[str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` filled for this `content`.

    A lock makes a second run wait for the first. A build that did not finish, or was damaged since, is made again.
    If the cache is full or cannot be written to, the build goes to a temporary folder that lasts as long as the run.
    """
    name = Path(kind, hashlib.sha256("\0".join(content).encode()).hexdigest()[:24])
    folder = cache_root() / name
    if _spare_root.cache_info().currsize and _is_whole(_spare_root() / name):
        return _spare_root() / name
    try:
        lock = _locked(folder)
    except OSError as error:
        cause = error.strerror
    else:
        try:
            with lock:
                return _built(folder, build)
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            cause = error.strerror
    message = f"cannot use the cache {cache_root()}: {cause}. This run goes on without it; DLSCL_CACHE names another"
    warnings.warn(message, DlsclWarning, stacklevel=1)
    with _locked(_spare_root() / name):
        return _built(_spare_root() / name, build)


@cache
def _spare_root() -> Path:
    folder = tempfile.mkdtemp(prefix="dlscl-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _locked(folder: Path) -> AbstractContextManager[object]:
    folder.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.with_suffix(".lock")).acquire()


def _built(folder: Path, build: Callable[[Path], None]) -> Path:
    if _is_whole(folder):
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir()
        build(folder)
        files = [path for path in folder.rglob("*") if path.is_file()]
        (folder / _FINISHED).write_text(json.dumps({str(path.relative_to(folder)): _state(path) for path in files}))
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)  # which gives a full disk its room back
        raise
    return folder


def _is_whole(folder: Path) -> bool:
    try:
        listed = json.loads((folder / _FINISHED).read_bytes())
        return all(_state(folder / name) == state for name, state in listed.items())
    except (OSError, ValueError, AttributeError):
        return False


def _state(path: Path) -> str:
    """A program that may no longer be run is damaged too."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() + " executable" * os.access(path, os.X_OK)
