"""One pass of successive-cancellation list decoding. Arrays have a row for each path."""

from collections.abc import Collection

import numpy as np

from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.decoding.arithmetic import Numbers, disagreement, hard_decision
from dlscl.decoding.nodes import Kind, Node, NodeLimits, partition
from dlscl.decoding.sorter import prune


class Attempt:
    """Decodes the LLRs `[N]` of one block.

    `forced` fixes the first bits of u. At the forks named in `inverted`, the dropped candidates go on in place of
    the kept ones. Afterwards `bits` `[paths, N]` holds each path's u, `metrics` their path metrics, and `gaps` how far
    the best dropped candidate lay behind the best kept one, at each fork of a full list that was not inverted.

    Each node takes the smallest path metric off all, and `floor` sums what was taken. With it, `dropped` holds the
    absolute path metric of the best dropped candidate at those same forks.
    """

    def __init__(
        self,
        llrs: np.ndarray,
        code: PolarCode,
        numbers: Numbers,
        list_size: int,
        limits: NodeLimits,
        *,
        forced: np.ndarray | None = None,
        inverted: Collection[int] = (),
    ) -> None:
        self._code, self._numbers, self._list_size, self._inverted = code, numbers, list_size, inverted
        self._nodes = partition(code, limits, 0 if forced is None else len(forced))
        self.bits = np.zeros((1, code.length), np.uint8)
        if forced is not None:
            self.bits[0, : len(forced)] = forced
        self._pending = np.zeros_like(self.bits)  # what the precoder adds to u, from a path's bits so far
        self.metrics: np.ndarray = np.zeros(1, numbers.dtype)
        self.gaps: dict[int, float] = {}
        self.dropped: dict[int, float] = {}
        self.floor = 0.0
        self._descend(llrs[None], 0)

    def best(self) -> np.ndarray:
        """The path with the best metric. Ties go to the lower index."""
        return self.bits[np.argmin(self.metrics)]

    def choice(self, paths: int | None = None) -> tuple[np.ndarray, bool]:
        """The best path that passes the CRC, or else the best path, and which it is. Ties go to the lower index.

        If `paths` is given, only so many of the best are checked.
        """
        ranked = self.bits[np.argsort(self.metrics, kind="stable")[:paths]]
        passes = self._code.passes(ranked)
        return ranked[np.argmax(passes)], bool(passes.any())

    def nearest_metric(self, paths: int | None = None) -> float:
        """The absolute path metric of `choice`. It is infinite if that fails the CRC."""
        ranked = np.argsort(self.metrics, kind="stable")[:paths]
        passing = self.metrics[ranked[self._code.passes(self.bits[ranked])]]
        return self.floor + float(passing[0]) if len(passing) else np.inf

    def _descend(self, llrs: np.ndarray, position: int) -> tuple[np.ndarray, np.ndarray]:
        """Decodes a subtree. Returns each survivor's partial sums, and the row of `llrs` that it stems from."""
        node = self._nodes[position]
        if node.size == llrs.shape[1]:
            return self._decode_node(node, llrs)
        half = llrs.shape[1] // 2
        a, b = llrs[:, :half], llrs[:, half:]
        left, origins = self._descend(self._numbers.f(a, b), position)
        right, later = self._descend(self._numbers.g(a[origins], b[origins], left), position + half)
        return np.hstack([left[later] ^ right, right]), origins[later]

    def _decode_node(self, node: Node, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Dynamic frozen bits shift a node's codewords by a known word. Flipping the LLRs' signs takes that away."""
        span = slice(node.position, node.position + node.size)
        if node.kind is Kind.KNOWN:
            words, origins = polar_transform(self.bits[:, span]), np.arange(len(llrs))
        else:
            known = polar_transform(self._pending[:, span] & ~self._code.is_information[span])
            words, origins = self._decide(node, np.where(known, -llrs, llrs))
            words ^= known[origins]
        self.bits, self._pending = self.bits[origins], self._pending[origins]
        self.bits[:, span] = polar_transform(words)
        for position in range(span.start, span.stop):
            if position in self._code.feeds:
                v = self.bits[:, position] ^ self._pending[:, position]
                self._pending[:, self._code.feeds[position]] ^= v[:, None]
        return words, origins

    def _decide(self, node: Node, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Starts each path from its most likely word for a node whose frozen bits are zero, then forks."""
        origins = np.arange(len(llrs))
        weakest = np.argsort(abs(llrs), axis=1, kind="stable")
        words = self._likeliest(node, llrs, weakest)
        self.floor += float(self.metrics.min())
        entry = self.metrics - self.metrics.min()
        self.metrics = self._numbers.charge(entry, disagreement(llrs, words))

        for step, name in enumerate(node.forks):
            if node.kind is Kind.REPETITION:
                others = words ^ 1
                challengers = self._numbers.charge(entry, disagreement(llrs, others))
            else:
                others, penalties = _next_flip(node.kind, step, words, llrs[origins], weakest[origins])
                challengers = self._numbers.charge(self.metrics, penalties)
            kept = self._fork(name, challengers)
            words, origins = np.vstack([words, others])[kept], np.concatenate([origins, origins])[kept]
        return words, origins

    def _likeliest(self, node: Node, llrs: np.ndarray, weakest: np.ndarray) -> np.ndarray:
        words = hard_decision(llrs)
        if node.kind in (Kind.RATE0, Kind.PARITY):
            words[:] = 0
        elif node.kind is Kind.REPETITION:
            words[:] = (disagreement(llrs, 1) < disagreement(llrs, 0))[:, None]
        elif node.kind is Kind.SPC:
            words[np.arange(len(words)), weakest[:, 0]] ^= np.bitwise_xor.reduce(words, axis=1)
        return words

    def _fork(self, name: int, challengers: np.ndarray) -> np.ndarray:
        candidates = np.concatenate([self.metrics, challengers])
        kept, dropped = prune(self.metrics, challengers, self._list_size)
        if name in self._inverted:
            kept = dropped
        elif len(dropped):
            self.gaps[name] = candidates[dropped].min() - candidates[kept].min()
            self.dropped[name] = self.floor + float(candidates[dropped].min())
        self.metrics = candidates[kept]
        return kept


def _next_flip(
    kind: Kind, step: int, words: np.ndarray, llrs: np.ndarray, weakest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The challengers of a rate-1 or SPC node and their penalties: each word with its next weakest bit flipped."""
    paths = np.arange(len(words))
    flipped = weakest[:, step + (kind is Kind.SPC)]
    others, penalties = words.copy(), abs(llrs[paths, flipped])
    others[paths, flipped] ^= 1
    if kind is Kind.SPC:
        # The weakest bit restores the parity, which refunds its cost if it was flipped before.
        spare = llrs[paths, weakest[:, 0]]
        refund = words[paths, weakest[:, 0]] != hard_decision(spare)
        others[paths, weakest[:, 0]] ^= 1
        penalties = penalties + np.where(refund, -abs(spare), abs(spare))
    return others, penalties
