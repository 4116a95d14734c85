"""How a learned table fares against the plain metrics, on failures that it has not seen."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dlscl.decoding.beta import Beta
from dlscl.decoding.flip_metrics import beta_metric, dscf_metric, smallest
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.decoding.results import NO_FLIP
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.chain import Failures
from dlscl.kernels.retries import Retried, flip_bits, invert_prunings, search_nearest

if TYPE_CHECKING:
    from dlscl.design.description import Design

PAPER_RETRIES = 8  # for a design that has none


def compare(design: "Design", table: Beta | InversionCosts, failures: Failures) -> list[dict[str, str | int | float]]:
    """For each metric, the share of the failures that are still wrong after one retry, and after all."""
    retries = design.decoder.retries or PAPER_RETRIES
    if isinstance(table, InversionCosts) and design.decoder.strategy == "search":
        return _compare_searches(design, table, failures, retries)
    decoder = _with_retries(design, retries)
    llrs, best, truth = failures
    if isinstance(table, Beta):
        information, numbers = design.polar.information, design.numbers
        magnitudes = decoder.magnitudes(llrs, best)
        learned = beta_metric(magnitudes, table, numbers, design.arithmetic.beta_fraction_bits)
        flips = {
            "beta": information[table.candidates][smallest(learned, retries)],
            "llr": information[smallest(magnitudes, retries)],
            "dscf": information[smallest(dscf_metric(magnitudes, design.decoder.dscf_alpha, numbers), retries)],
            "genie": (best != truth).argmax(axis=1)[:, None],
        }
        results = {name: flip_bits(decoder, llrs, best, positions) for name, positions in flips.items()}
    else:
        tables = {"trained": table, "untrained": design.untrained_costs}
        results = {name: invert_prunings(decoder, llrs, best, costs) for name, costs in tables.items()}
    return [
        {"metric": name, "retries": limit, "unmended": _unmended(result, truth, limit)}
        for limit in sorted({1, retries})
        for name, result in results.items()
    ]


def _with_retries(design: "Design", retries: int) -> BlockDecoder:
    return BlockDecoder(replace(design, decoder=replace(design.decoder, retries=retries)))


def _compare_searches(
    design: "Design", table: InversionCosts, failures: Failures, retries: int
) -> list[dict[str, str | int | float]]:
    """A search goes on past the right word, so each limit takes a run of its own."""
    llrs, best, truth = failures
    return [
        {
            "metric": name,
            "retries": limit,
            "unmended": _unmended(search_nearest(_with_retries(design, limit), llrs, best, costs), truth, limit),
        }
        for limit in sorted({1, retries})
        for name, costs in (("trained", table), ("untrained", design.untrained_costs))
    ]


def _unmended(result: Retried, truth: np.ndarray, limit: int) -> float:
    in_time = (result.tried != NO_FLIP).sum(axis=1) <= limit
    return float(1 - np.mean(in_time & (result.bits == truth).all(axis=1)))
