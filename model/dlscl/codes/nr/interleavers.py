"""The three interleavers. Each is a pattern: output bit i is input bit `pattern[i]`."""

from math import isqrt

import numpy as np

from dlscl.codes.nr.tables import INPUT_INTERLEAVER, SUBBLOCK_INTERLEAVER


def input_pattern(count: int) -> np.ndarray:
    """`[K]`: spreads the CRC bits of a downlink or sidelink block (clause 5.3.1.1)."""
    pattern = INPUT_INTERLEAVER - (len(INPUT_INTERLEAVER) - count)
    return pattern[pattern >= 0]


def subblock_pattern(length: int) -> np.ndarray:
    """`[N]`: J(n), which reorders 32 equal pieces of the codeword (clause 5.4.1.1)."""
    return np.arange(length).reshape(len(SUBBLOCK_INTERLEAVER), -1)[SUBBLOCK_INTERLEAVER].ravel()


def channel_pattern(count: int) -> np.ndarray:
    """`[E]`: writes the rows of a triangle and reads its columns (clause 5.4.1.3)."""
    side = (isqrt(8 * count - 7) + 1) // 2  # the smallest T with T(T + 1)/2 >= E
    columns = np.concatenate([np.arange(side - row) for row in range(side)])
    return np.argsort(columns[:count], kind="stable")
