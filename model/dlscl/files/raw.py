"""Writing bits or LLRs as raw values, frames back to back."""

import warnings
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.formats import RAW_TYPES
from dlscl.files.opening import FilePath


def write_raw(stream: BinaryIO, path: FilePath, format: str, chunks: Iterable[np.ndarray]) -> None:
    """LLRs keep their real units, as in every file. A type of whole numbers rounds them, and any type saturates."""
    dtype = np.dtype(RAW_TYPES[format])
    limit = float(np.finfo(dtype).max if dtype.kind == "f" else np.iinfo(dtype).max)
    count = vanished = 0
    for chunk in chunks:
        if chunk.dtype.names:
            raise DlsclError(f"cannot write {path}: raw {format} has no place for a frame's status; use .npy")
        if chunk.dtype.kind == "f" and dtype.kind == "u":
            raise DlsclError(f"cannot write {path}: LLRs have a sign, and {format} has none")
        real = chunk.astype(np.float64)
        values = np.clip(real if dtype.kind == "f" else np.rint(real), -limit, limit).astype(dtype)
        count, vanished = count + chunk.size, vanished + int(np.count_nonzero((values == 0) & (chunk != 0)))
        stream.write(values.tobytes())
    if 4 * vanished > count:
        message = f"{vanished / count:.0%} of the LLRs in {path} round to zero as {format}: write .f32 or .npy"
        warnings.warn(message, DlsclWarning, stacklevel=2)
