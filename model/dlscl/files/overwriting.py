"""Keeping a run's outputs off its inputs."""

import os
import sys
from collections.abc import Iterable

from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath


def refuse_overwriting(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Raises if an output is one of the inputs, or another output, under any name. None stands for no file."""
    sources = [path for path in inputs if path is not None]
    targets = [path for path in outputs if path is not None]
    for index, target in enumerate(targets):
        for source in sources:
            if is_input(target, source):
                name = "on standard input" if source == "-" else source
                raise DlsclError(f"cannot write {target}: it is the input {name}; choose another output")
        if os.path.realpath(target) in map(os.path.realpath, targets[:index]):
            raise DlsclError(f"cannot write {target}: it is named for two outputs")


def is_input(output: FilePath, source: FilePath) -> bool:
    """Whether writing `output` would replace the file `source`, which is "-" for standard input."""
    try:
        # Resolving first also sees through "new/../file", whose folder the writer would create.
        target = os.stat(os.path.realpath(output))
        return os.path.samestat(target, os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source))
    except (OSError, ValueError, AttributeError):  # one of them is no file, or there is no standard input
        return False
