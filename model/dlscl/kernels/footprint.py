"""Refusing a design whose kernels would not fit in memory, before the system ends the process for it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from dlscl.errors import DlsclError
from dlscl.kernels.layout import lane_type
from dlscl.kernels.memory import room_for, rows_needed
from dlscl.kernels.vectors import LANES

if TYPE_CHECKING:
    from dlscl.design.description import Design

_ALWAYS_FITS = 2**26
_FRAME_BYTES = 32  # for each value of a batch on its way through the channel and the results
_QUEUE_BYTES = 9  # for each retry and fork of a block: a cost and a flag
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def bytes_needed(design: "Design") -> int:
    """About the least that one thread needs: it decodes 64 frames at a time, however few there are."""
    length, room = design.polar.length, room_for(design.decoder.list_size)
    lanes, masks = rows_needed(length, room, 0)
    tree = lanes * LANES * lane_type(design.numbers).itemsize + masks * room * 8
    queue = design.decoder.retries * len(design.polar.information) * (design.decoder.strategy != "flip")
    return tree + LANES * max(length, design.scheme.coded_bits) * _FRAME_BYTES + queue * _QUEUE_BYTES


def memory_limit() -> float:
    """The machine's memory in bytes, or a lower limit of this process or its container."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def check_memory(design: "Design", threads: int = 1) -> None:
    each = bytes_needed(design)
    if each * threads > _ALWAYS_FITS and each * threads > (limit := memory_limit()):
        workers = f" for {threads} workers" if threads > 1 else ""
        remedy = f"--workers {int(limit // each)}" if each <= limit else "a shorter list or code, or narrower words"
        raise DlsclError(
            f"a list of {design.decoder.list_size} at N = {design.polar.length} needs {each * threads / 1e9:.1f} GB of "
            f"memory{workers}, but there are {limit / 1e9:.1f} GB: use {remedy}"
        )
