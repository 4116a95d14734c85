"""The queue of `dlscl.reference`'s nested retries, for many blocks at once."""

from typing import NamedTuple

import numpy as np


class Taken(NamedTuple):
    """The next retry of each block that has one."""

    blocks: np.ndarray
    parent: np.ndarray  # the number of the attempt that proposed it
    fork: np.ndarray  # which of `BlockDecoder.forks` it inverts beyond its parent's; -1 in a first attempt
    cost: np.ndarray
    inverted: np.ndarray  # [blocks, forks]

    @classmethod
    def first_attempts(cls, blocks: int, forks: int) -> "Taken":
        parent, inverted = np.zeros(blocks, np.intp), np.zeros((blocks, forks), bool)
        return cls(np.arange(blocks), parent, parent - 1, np.zeros(blocks), inverted)

    def may_propose(self, depth: int) -> np.ndarray:
        """`[blocks, forks]`: those behind the last inversion, if there is room for another."""
        later = np.arange(self.inverted.shape[1]) > self.fork[:, None]
        return later & (self.inverted.sum(axis=1) < depth)[:, None]

    def only(self, rows: np.ndarray) -> "Taken":
        return Taken(*(array[rows] for array in self))


class RetryQueue:
    """A table of costs by attempt and fork, whose first minimum is what the reference's heap gives.

    A wave hands out its retries one at a time, but sees only the attempts and the bound from before its start.
    """

    def __init__(self, blocks: int, retries: int, forks: int, waves: tuple[int, ...]) -> None:
        self._costs, self._inverted = np.empty((blocks, retries, forks)), np.zeros((blocks, retries, forks), bool)
        self._unseen = np.full((blocks, retries), np.inf)  # each attempt's cheapest proposal, until a wave starts
        self._cheapest = self._unseen.copy()  # and from then on
        self._sizes, self._bound = np.array(waves), np.full(blocks, np.inf)
        self._waves_begun, self._left_in_wave = np.zeros((2, blocks), np.intp)

    def propose(self, number: int, attempts: Taken, costs: np.ndarray) -> None:
        """Adds the proposals `[blocks, forks]` of each block's attempt `number`. An infinite cost is none."""
        at = attempts.blocks, number
        self._costs[at], self._inverted[at], self._unseen[at] = costs, attempts.inverted, costs.min(axis=1)

    def take(self, blocks: np.ndarray, bounds: np.ndarray | None = None) -> Taken:
        """The next retries of `blocks`. A new wave takes only those that cost less than the block's bound."""
        goes_on = self._left_in_wave[blocks] > 0
        goes_on[goes_on] = self._has_candidate(blocks[goes_on])
        self._begin_waves(blocks[~goes_on], bounds)
        blocks = blocks[self._has_candidate(blocks)]
        self._left_in_wave[blocks] -= 1
        parent = self._cheapest[blocks].argmin(axis=1)
        cost, fork = self._cheapest[blocks, parent], self._costs[blocks, parent].argmin(axis=1)
        inverted = self._inverted[blocks, parent]
        inverted[np.arange(len(blocks)), fork] = True
        self._costs[blocks, parent, fork] = np.inf
        self._cheapest[blocks, parent] = self._costs[blocks, parent].min(axis=1)
        return Taken(blocks, parent, fork, cost, inverted)

    def _has_candidate(self, blocks: np.ndarray) -> np.ndarray:
        return np.asarray(self._cheapest[blocks].min(axis=1) < self._bound[blocks])

    def _begin_waves(self, blocks: np.ndarray, bounds: np.ndarray | None) -> None:
        self._cheapest[blocks] = np.minimum(self._cheapest[blocks], self._unseen[blocks])
        self._unseen[blocks] = np.inf
        self._left_in_wave[blocks] = self._sizes.take(self._waves_begun[blocks], mode="clip")
        self._waves_begun[blocks] += 1
        if bounds is not None:
            self._bound[blocks] = bounds[blocks]
