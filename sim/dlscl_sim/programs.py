"""Running outside programs, with their output in a log."""

import errno
import os
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from dlscl.errors import DlsclError

LINES_SHOWN = 8
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
LEAST_ROOM = 2**16  # bytes; with less left, a program's files are taken to be cut short


def run_logged(command: Sequence[str], log: Path, env: Mapping[str, str] | None = None) -> int:
    """Runs `command`, with no shell, in the log's folder. An interrupt ends its children too.

    A full disk or a lack of memory raises, so that nobody takes it for a fault of the design.
    """
    with log.open("wb") as stream:
        process = subprocess.Popen(
            command, cwd=log.parent, env=env, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, process_group=0
        )
        try:
            status = process.wait()
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if status == -signal.SIGKILL:
        raise DlsclError(f"{Path(command[0]).name} was killed, most likely for lack of memory")
    _check_room(log, failed=status != 0)
    return status


def _check_room(log: Path, *, failed: bool) -> None:
    """Some programs do not notice that a write failed. Others say so, and free the room by deleting their output."""
    text = log.read_text(errors="replace") if failed else ""
    said = [code for code in NO_ROOM if os.strerror(code) in text]
    if said or shutil.disk_usage(log.parent).free < LEAST_ROOM:
        code = said[0] if said else errno.ENOSPC
        raise OSError(code, os.strerror(code), str(log.parent))


def run_checked(title: str, command: Sequence[str], log: Path, env: Mapping[str, str] | None = None) -> None:
    if run_logged(command, log, env):
        raise DlsclError(f"{title} failed:\n{log_excerpt(log)}")


def log_excerpt(log: Path) -> str:
    """The first lines that speak of an error, or else the last."""
    lines = log.read_text(errors="replace").splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    return "\n".join(f"  {line.strip()}" for line in errors[:LINES_SHOWN] or lines[-LINES_SHOWN:])
