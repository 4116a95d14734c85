"""Which bits of u carry information, and which parity checks (clause 5.3.1.2)."""

import numpy as np

from dlscl.codes.nr.sizes import Sizes
from dlscl.codes.nr.tables import order_5g


def allocate(sizes: Sizes, unsent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending positions of the K information bits and of the n_PC parity-check bits.

    `unsent` lists the codeword positions that rate matching leaves out; the same positions of u are frozen.
    """
    order = order_5g(sizes.length)
    usable = order[(order >= sizes.frozen_prefix) & ~np.isin(order, unsent)]
    chosen = usable[-(sizes.information_bits + sizes.parity_bits) :]
    parity = chosen[: sizes.parity_bits - sizes.light_parity_bits]
    if sizes.light_parity_bits:
        # Row i of the generator matrix weighs 2^popcount(i). Among equals the most reliable is taken.
        best_first = chosen[sizes.parity_bits :][::-1]
        parity = np.append(parity, best_first[np.argmin(np.bitwise_count(best_first))])
    return np.setdiff1d(chosen, parity), np.sort(parity)
