"""From the `[code]` table to the precoder of a plain code."""

import numpy as np

from dlscl.codes.precoder import Matrix, Precoder, ShiftRegister
from dlscl.codes.rate_matching import RateMatching
from dlscl.design.sections import Code
from dlscl.errors import DlsclError
from dlscl.files.matrices import read_matrix


def precoder_of(table: Code, matching: RateMatching, information: np.ndarray) -> Precoder | None:
    """A precoder must leave the shortened positions of u at zero, or those of the codeword would not be."""
    if table.precoding_matrix:
        return _matrix(table.precoding_matrix, matching, information)
    if table.precoder and table.precoder != "1":
        return ShiftRegister.convolution(table.precoder, ~np.isin(np.arange(matching.length), matching.shortened))
    return None


def _matrix(path: str, matching: RateMatching, information: np.ndarray) -> Matrix:
    entries, length = read_matrix(path), matching.length
    if len(entries) != length:
        raise DlsclError(f"{path} is {len(entries)} × {len(entries)}, but code.length is {length}")
    used = np.isin(np.arange(length), information)[:, None]  # the other rows multiply zeros
    faults = {
        "is neither 0 nor 1": (entries != 0) & (entries != 1),
        "lies below the diagonal, but T in u = v·T is upper triangular; is it transposed?": np.tril(entries, -1) != 0,
        "must be 1, since that position carries information": np.diag(entries.diagonal() == 0) & used,
        "must be 0, since that column is shortened": (entries != 0) & used & np.isin(range(length), matching.shortened),
    }
    for fault, found in faults.items():
        if found.any():
            row, column = np.argwhere(found)[0]
            raise DlsclError(f"{path}: the entry in row {row} and column {column}, counting from 0, {fault}")
    return Matrix(entries.astype(bool))
