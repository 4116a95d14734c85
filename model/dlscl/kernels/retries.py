"""The retries of `dlscl.reference`, for many failed blocks at once."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, InversionCosts
from dlscl.decoding.results import NO_FLIP
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.guard import Judge
from dlscl.reference import flip_positions, wrong_bits

WORKING_VALUES = 2**22  # failed blocks are taken in groups, so that no array grows much past this
FLIP_ROUNDS = (0, 1, 3, 8, 24, 64)


class Retried(NamedTuple):
    bits: np.ndarray  # [blocks, N] u of the retry that passed, or else of the first attempt
    passed: np.ndarray  # [blocks]
    tried: np.ndarray  # [blocks, retries] positions, then NO_FLIP


class Turn(NamedTuple):
    """One attempt on each of the blocks that are still being retried."""

    blocks: np.ndarray
    parent: np.ndarray  # the turn that proposed this attempt
    fork: np.ndarray  # which of `BlockDecoder.forks` it inverts, beyond its parent's
    bits: np.ndarray
    passed: np.ndarray
    gaps: np.ndarray  # [blocks, forks]
    proposes: np.ndarray  # [blocks, forks] the inversions that it adds to the queue


def retry(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, truth: np.ndarray | None) -> Retried:
    """Retries blocks `[blocks, N]` whose first attempt failed with the paths `best`, as the design says."""
    design = decoder.design
    if design.decoder.strategy == "prune":
        return invert_prunings(decoder, llrs, best, design.inversion_costs)
    if design.flip_metric == "genie":
        wrong = wrong_bits(best, truth)
        return flip_bits(decoder, llrs, best, np.where(wrong.any(axis=1), wrong.argmax(axis=1), NO_FLIP)[:, None])
    positions = flip_positions(design, llrs, best, decoder.leaves(llrs, best))
    return flip_bits(decoder, llrs, best, positions[:, : design.retry_limit])


def _judge(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray) -> Judge | None:
    guard = decoder.design.guard
    return Judge(guard, llrs.astype(decoder.dtype, copy=False), best) if guard else None


def flip_bits(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, positions: np.ndarray) -> Retried:
    """Flips each block's `positions` `[blocks, flips]` in turn, until one passes.

    Lanes must flip the same position, to share one cut of the tree. To fill them, a round runs several flips of each
    block at once; the earliest that passes counts, and the later ones are forgotten.
    """
    bits, flips = best.copy(), positions.shape[1]
    winner, judge = np.full(len(llrs), flips), _judge(decoder, llrs, best)
    for low, high in pairwise(FLIP_ROUNDS):
        blocks, turns = np.nonzero((positions[:, low:high] != NO_FLIP) & (winner == flips)[:, None])
        turns += low
        wanted = positions[blocks, turns]
        order = np.argsort(wanted, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(wanted[order])) + 1) if len(order) else ():
            rows = blocks[group]
            found, passed = decoder.flipped(llrs[rows], best[rows], int(wanted[group[0]]))
            if judge:
                passed = judge.accepts(rows, found, passed, turns[group] + 1)
            earlier = passed & (turns[group] < winner[rows])
            bits[rows[earlier]], winner[rows[earlier]] = found[earlier], turns[group][earlier]
    return Retried(bits, winner < flips, np.where(np.arange(flips) <= winner[:, None], positions, NO_FLIP))


def invert_prunings(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, costs: InversionCosts) -> Retried:
    """Nested retries. All lanes share one cut of the tree, whatever they invert."""
    retries = decoder.design.retry_limit
    result = Retried(best.copy(), np.zeros(len(llrs), bool), np.full((len(llrs), retries), NO_FLIP))
    if not len(decoder.forks):
        return result
    step = WORKING_VALUES // (retries * len(decoder.forks))
    for start in range(0, len(llrs), step):
        turns = search(decoder, llrs[start : start + step], best[start : start + step], costs, retries)
        for number, turn in enumerate(islice(turns, 1, None)):
            blocks = start + turn.blocks
            result.tried[blocks, number], result.passed[blocks] = decoder.forks[turn.fork], turn.passed
            result.bits[blocks[turn.passed]] = turn.bits[turn.passed]
    return result


def search(
    decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, costs: InversionCosts, retries: int
) -> Iterator[Turn]:
    """The first attempt again, for its gaps, then each turn of retries.

    The queue is a table by attempt and fork, whose first minimum is what the reference's heap gives.
    """
    depth, numbers, forks = decoder.design.decoder.depth, decoder.design.numbers, decoder.forks
    offsets, doubts = costs.tables(numbers)
    doubts = np.append(doubts, 0.0)
    queue = np.empty((len(llrs), retries, len(forks)))
    cheapest = np.full(queue.shape[:2], np.inf)
    inversions = np.zeros(queue.shape, bool)

    live, parent, fork = np.arange(len(llrs)), np.zeros(len(llrs), np.intp), np.full(len(llrs), -1)
    chosen, cost = inversions[:, 0], np.zeros(len(llrs))
    judge = _judge(decoder, llrs, best)
    for number in range(retries + 1):
        bits, passed, gaps = decoder.inverted(llrs[live], chosen)
        if judge:
            passed = judge.accepts(live, bits, passed, number)
        proposes = (np.arange(len(forks)) > fork[:, None]) & (~passed & (chosen.sum(axis=1) < depth))[:, None]
        yield Turn(live, parent, fork, bits, passed, gaps, proposes)
        if number == retries:
            return
        live, chosen, cost, gaps, proposes = (array[~passed] for array in (live, chosen, cost, gaps, proposes))
        real = gaps.astype(np.float64)
        running = doubts[np.clip(real / numbers.scale, 0, len(doubts) - 1).astype(np.intp)] * proposes
        running[:, 0] += cost
        totals = np.where(proposes, running.cumsum(axis=1) + real * 2**COST_FRACTION_BITS + offsets[forks], np.inf)
        queue[live, number], inversions[live, number], cheapest[live, number] = totals, chosen, totals.min(axis=1)

        live = live[np.isfinite(cheapest[live].min(axis=1))]
        if not len(live):
            return
        parent = cheapest[live].argmin(axis=1)
        cost, fork, chosen = cheapest[live, parent], queue[live, parent].argmin(axis=1), inversions[live, parent]
        chosen[np.arange(len(live)), fork] = True
        queue[live, parent, fork] = np.inf
        cheapest[live, parent] = queue[live, parent].min(axis=1)
