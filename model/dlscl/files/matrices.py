"""A bare square matrix, as the paper's authors publish β."""

import math

import numpy as np

from dlscl.errors import DlsclError
from dlscl.files.arrays import Shape, open_array
from dlscl.files.opening import FilePath, check_size, open_input
from dlscl.files.recognising import file_format
from dlscl.files.text import TextTable

MAX_SIZE = 4096
MAX_TEXT_BYTES = 32 * MAX_SIZE**2  # NumPy writes 26 characters for each value


def read_matrix(path: FilePath) -> np.ndarray:
    """The finite square matrix `[K, K]` in a .npy, .npz, .mat, JSON or text file, as doubles."""
    with open_input(path) as stream:
        format = file_format(stream, path, None)
        if format == "text":
            check_size(stream, path, MAX_TEXT_BYTES, "a matrix in text")
            return _from_text(TextTable(stream, path), path)
        with open_array(stream, path, format, None, lambda shape: _is_square(shape, least=2), _check_shape) as array:
            matrix = array.read((slice(None), slice(None))).astype(np.float64, order="C")
    for number, row in enumerate(matrix, 1):
        _check_finite(f"{array.label}, row {number}", row)
    return matrix


def _from_text(table: TextTable, path: FilePath) -> np.ndarray:
    rows: list[np.ndarray] = []
    for line, values, _ in table:
        _check_finite(f"{path}, line {line}", values)
        if rows and len(values) != len(rows[0]):
            raise DlsclError(
                f"{path}, line {line} has {len(values)} values, but the lines before it have {len(rows[0])}"
            )
        rows.append(values)
        if max(len(rows), len(values)) > MAX_SIZE:
            raise DlsclError(f"{path}, line {line}: a matrix may be at most {MAX_SIZE} × {MAX_SIZE}")
    matrix = np.array(rows)
    _check_shape(str(path), matrix.shape)
    return matrix


def _is_square(shape: Shape, least: int = 0) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] >= least


def _check_shape(label: str, shape: Shape) -> None:
    if not _is_square(shape) or math.prod(shape) > MAX_SIZE**2:
        found = " × ".join(map(str, shape))
        raise DlsclError(f"{label} holds {found} values, not a square matrix of up to {MAX_SIZE} × {MAX_SIZE}")


def _check_finite(place: str, row: np.ndarray) -> None:
    if len(wrong := np.flatnonzero(~np.isfinite(row))):
        raise DlsclError(f"{place}: value {wrong[0] + 1} is {row[wrong[0]]}, and a matrix must be finite")
