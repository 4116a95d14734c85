"""The three tables of TS 38.212."""

from importlib.resources import files

import numpy as np


def _table(name: str) -> np.ndarray:
    _title, _, entries = files(__package__).joinpath(name).read_text(encoding="utf-8").partition("\n")
    table = np.array(entries.split(), np.int64)
    table.flags.writeable = False
    return table


RELIABILITY = _table("reliability.txt")  # [1024] Table 5.3.1.2-1, least reliable first
INPUT_INTERLEAVER = _table("input_interleaver.txt")  # [164] Table 5.3.1.1-1
SUBBLOCK_INTERLEAVER = _table("subblock_interleaver.txt")  # [32] Table 5.4.1.1-1
MAX_5G_LENGTH = len(RELIABILITY)


def order_5g(length: int) -> np.ndarray:
    """The sequence of TS 38.212 clause 5.3.1.2, for N up to 1024."""
    return RELIABILITY[np.less(RELIABILITY, length)]
