"""From the `[decoder]` table to the learned tables that it names."""

from dataclasses import replace

import numpy as np

from dlscl.codes.polar import PolarCode
from dlscl.codes.scheme import Scheme
from dlscl.decoding.beta import Beta
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.decoding.nodes import NodeLimits
from dlscl.decoding.search_table import untrained_search_table
from dlscl.design.sections import Decoder
from dlscl.errors import DlsclError
from dlscl.files.learned import MAX_VALUE, Learned, read_learned
from dlscl.files.matrices import read_matrix

_WITHOUT_BETA = "make one for this code with `dlscl train`, or rank by |L| with decoder.metric=llr"
_WITHOUT_COSTS = "make them for this code with `dlscl train`, or use untrained costs with `--set decoder.costs=`"


def beta_of(table: Decoder, code: PolarCode) -> Beta:
    if table.beta is None:
        raise DlsclError('decoder.metric = "beta" needs decoder.beta, a file that `dlscl train` can make')
    learned = read_learned(table.beta)
    if learned is None:
        matrix, size = read_matrix(table.beta), len(code.information)
        if len(matrix) != size:
            raise DlsclError(
                f"{table.beta} is {len(matrix)} × {len(matrix)}, but this code has {size} payload and CRC bits "
                f"and needs a β of {size} × {size}: {_WITHOUT_BETA}"
            )
        if abs(matrix).max() > MAX_VALUE:
            raise DlsclError(f"{table.beta} holds {abs(matrix).max():g}; entries of β must lie within ±{MAX_VALUE:g}")
        beta = Beta(matrix, np.arange(size))
    elif isinstance(learned.table, Beta):
        _check_code(table.beta, learned, code, _WITHOUT_BETA)
        beta = learned.table
    else:
        raise DlsclError(f"{table.beta} holds the costs of inversions, not a β: name it as decoder.costs")
    return replace(beta, clip=table.beta_clip or beta.clip)


def untrained_costs_of(table: Decoder, scheme: Scheme, limits: NodeLimits) -> InversionCosts:
    if table.strategy == "search":
        return untrained_search_table(scheme, limits)
    return InversionCosts.untrained(scheme.code.length, table.dscf_alpha)


def trained_costs_of(table: Decoder, code: PolarCode) -> InversionCosts:
    assert table.costs is not None
    learned = read_learned(table.costs)
    if learned is None or not isinstance(learned.table, InversionCosts):
        raise DlsclError(
            f'{table.costs} holds no costs: `dlscl train` writes them when decoder.strategy = "prune" or "search"'
        )
    _check_code(table.costs, learned, code, _WITHOUT_COSTS)
    if learned.for_search != (table.strategy == "search"):
        theirs = "search" if learned.for_search else "prune"
        raise DlsclError(f'{table.costs} was trained for decoder.strategy = "{theirs}": {_WITHOUT_COSTS}')
    return learned.table


def _check_code(path: str, learned: Learned, code: PolarCode, remedy: str) -> None:
    theirs, ours = (learned.length, len(learned.information)), (code.length, len(code.information))
    if theirs != ours:
        raise DlsclError(
            f"{path} was trained for N = {theirs[0]} with {theirs[1]} payload and CRC bits, "
            f"but this code has N = {ours[0]} with {ours[1]}: {remedy}"
        )
    if len(foreign := np.setdiff1d(learned.information, code.information)):
        raise DlsclError(f"{path} was trained for another code, in which position {foreign[0]} is not frozen: {remedy}")
