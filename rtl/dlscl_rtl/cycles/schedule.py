"""The nodes of one pass, and the cycles in which a context that is alone in the core goes through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from dlscl.codes.polar import PolarCode
from dlscl_rtl.core.datapath.node_array import NodeArray
from dlscl_rtl.node.phases import node_cycles, operations
from dlscl_rtl.node.single_unit import single_node_cycles
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.node_table import first_node, node_table
from dlscl_rtl.spec.parameters import CoreParameters

FETCH = 2  # from asking for a node until the sequencer can take it
TO_EXECUTE = 2  # from a step's issue to its execute cycle
TO_TURN = 2  # from a decision, or from the read cycle of a word's last step, until the word unit picks that context


@dataclass(frozen=True)
class Visit:
    """One node of a pass."""

    kind: object  # a `Kind`; type checkers do not know Amaranth's enumerations
    position: int
    size: int
    steps: int  # cycles of the PE tree
    deciding: int | None  # from a node unit's load to its decision; None if it needs none
    busy: int = 0  # the cycles for which it keeps other nodes out of that unit
    within: tuple["Visit", ...] = ()  # the nodes of a word that a word unit decides


@dataclass(frozen=True)
class Timed:
    """Cycles count from the one in which the pass's order is offered."""

    visit: Visit
    taken: int
    issued: int  # its first step
    decided: int | None


class Schedule:
    """The passes of one code on one core."""

    def __init__(self, parameters: CoreParameters, code: PolarCode) -> None:
        self.parameters, self._code = parameters, code
        self._table = node_table(parameters, code)
        self._first = first_node(self._table)
        self.timed = cache(self._timed)

    @property
    def words(self) -> int:
        return self._code.length // self.parameters.pes

    @property
    def decoded_words(self) -> int:
        """Those that do not lie in the frozen prefix."""
        return self.words - self._first // self.parameters.pes

    def visits(self, flip: int | None = None, *, replay: bool = False) -> Iterator[Visit]:
        """What `NodeFetch` gives for a first attempt, a retry with this `flip`, or a `replay`."""
        p, length = self.parameters, self._code.length
        if p.word_unit:
            yield from self._words()
            return
        position = start = self._first // p.pes * p.pes if replay else self._first
        while position < length:
            rule, size = self._table[position]
            kind, deciding, busy = rule.kind, None, 0
            is_frozen_word = kind is Kind.RATE0 and size == p.pes
            if replay:
                kind, size = Kind.KNOWN, p.pes
            elif flip is not None and position <= flip:
                kind = Kind.KNOWN
                if not len(self._code.parity):
                    size = min(position & -position or p.pes, p.pes, 1 << (flip + 1 - position).bit_length() - 1)
            elif rule.decided:
                deciding = node_cycles(p, rule, size) if p.forks else single_node_cycles(rule, size)
                busy = operations(rule, size) if p.forks else deciding + 1

            top = max(length, 2 * p.pes) // 2 if position == start else position & -position
            below = [1 << stage for stage in range(top.bit_length() - 1)]
            if not replay or is_frozen_word:
                is_merged = p.merges_f and deciding is not None and size < p.pes and not position & size
                wants_llrs = (deciding is not None or position == start) and not is_merged
                below = [each for each in below if each > size or (each == size and wants_llrs)]
                if kind is Kind.KNOWN and flip is not None and not wants_llrs:
                    below = [each for each in below if position // each == flip // each]
            yield Visit(kind, position, size, sum(max(1, each // p.pes) for each in (top, *below)), deciding, busy)
            position += size
        yield Visit(Kind.END, length, 0, 1, None)

    @property
    def turn_to_load(self) -> int:
        """From the word unit's pick of a context until an idle node unit loads its node."""
        return self.parameters.word_stage + NodeArray.latency(self.parameters)

    def _words(self) -> Iterator[Visit]:
        p, length = self.parameters, self._code.length
        start = self._first // p.pes * p.pes
        for word in range(start, length, p.pes):
            position, within = word, []
            while position < word + p.pes:
                rule, size = self._table[position]
                within.append(Visit(rule.kind, position, size, 0, node_cycles(p, rule, size), operations(rule, size)))
                position += size
            top = max(length, 2 * p.pes) // 2 if word == start else word & -word
            yield Visit(Kind.WORD, word, p.pes, 2 * top // p.pes - 1, None, 0, tuple(within))
        yield Visit(Kind.END, length, 0, 1, None)

    def _timed(self, flip: int | None = None, replay: bool = False) -> list[Timed]:
        p, result = self.parameters, list[Timed]()
        turn = int(p.frames > 1)  # several contexts ask for a turn, and only once they are decided
        taken, decided = FETCH + turn, None
        for visit in self.visits(flip, replay=replay):
            runs_ahead = p.overlaps_rate0 and bool(result) and result[-1].visit.kind is Kind.RATE0 and visit.steps > 1
            issued = taken + 1 if runs_ahead else max(taken + 1, decided or 0)
            closed = max(issued + visit.steps - 1, decided or 0)
            decided = None
            if visit.deciding is not None:
                decided = closed + 1 + NodeArray.latency(p) + visit.deciding
            elif visit.within:
                # The last turn hands the word back, a cycle after its pick.
                picked = (
                    closed
                    + 1
                    + TO_TURN
                    + sum(self.turn_to_load + (each.deciding or 0) + TO_TURN for each in visit.within)
                )
                decided = picked + 1
            result.append(Timed(visit, taken, issued, decided))
            taken = max(closed, taken + FETCH + turn, decided + 2 if decided and turn else 0)
        return result
