"""The one table of node kinds. The node table, the classifier, the node units and the cycle model all read it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Value
from amaranth.lib import enum

from dlscl.decoding import nodes
from dlscl_rtl.spec.parameters import CoreParameters


class Kind(enum.Enum, shape=3):  # type: ignore[call-arg]
    """The model's node kinds, and two that only the hardware has."""

    KNOWN = nodes.Kind.KNOWN.value  # bits that a retry or a replay takes from the first attempt's best path
    RATE0 = nodes.Kind.RATE0.value
    REPETITION = nodes.Kind.REPETITION.value
    RATE1 = nodes.Kind.RATE1.value
    SPC = nodes.Kind.SPC.value
    PARITY = nodes.Kind.PARITY.value
    WORD = 6  # a whole word, whose nodes the word unit decides
    END = 7  # follows the last node, and takes over its decision


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How one kind of node is recognised and decoded. In a mask, bit 0 is the node's first position."""

    kind: Any  # a `Kind`; type checkers do not know Amaranth's enumerations
    sizes: tuple[int, ...]  # none if this core never meets the kind
    information: Callable[[int], int]  # the mask of information bits, by size
    is_parity: bool = False  # its one position is a 5G parity-check bit
    decided: bool = True  # it needs its LLRs, and a node unit's decision
    repeats: bool = False  # all bits of its codeword are equal, so its penalty is a sum of its LLRs
    repairs: bool = False  # its least reliable bit restores an even parity
    most_forks: int = 0

    @property
    def frozen(self) -> bool:
        """Whether it has no information bit."""
        return not self.information(self.sizes[-1])

    def forks(self, size: int) -> int:
        """How often it forks the list: once for each information bit, up to a limit."""
        return min(self.information(size).bit_count(), self.most_forks)

    def first_fork(self, size: int) -> int:
        """The offset of the information bit that names its first fork."""
        mask = self.information(size)
        return max((mask & -mask).bit_length() - 1, 0)


def rules(parameters: CoreParameters) -> list[Rule]:
    """The kinds that a code is cut into, as `dlscl.decoding.nodes.partition` does. The first that fits wins."""
    limits = parameters.limits

    def sizes(smallest: int, largest: int) -> tuple[int, ...]:
        return tuple(1 << stage for stage in range(largest.bit_length()) if 1 << stage >= smallest)

    # A lone path has no rival, so what its frozen bits cost cannot matter, and whole words of them are passed over.
    alone = parameters.list_size == 1 and not parameters.convolves
    table = [
        Rule(
            kind=Kind.PARITY,
            sizes=sizes(1, parameters.has_parity),
            information=lambda size: 0,
            is_parity=True,
            repeats=True,
        ),
        Rule(
            kind=Kind.RATE0,
            sizes=sizes(1, parameters.pes if alone else limits.repetition_size),
            information=lambda size: 0,
            decided=not alone,
            repeats=True,
        ),
        Rule(
            kind=Kind.REPETITION,
            sizes=sizes(1, limits.repetition_size),
            information=lambda size: 1 << size - 1,
            repeats=True,
            most_forks=int(parameters.forks),
        ),
        Rule(
            kind=Kind.RATE1,
            sizes=sizes(2, limits.size),
            information=lambda size: (1 << size) - 1,
            most_forks=limits.rate1_forks * parameters.forks,
        ),
        Rule(
            kind=Kind.SPC,
            sizes=sizes(4, limits.size),
            information=lambda size: (1 << size) - 2,
            repairs=True,
            most_forks=limits.spc_forks * parameters.forks,
        ),
    ]
    return [rule for rule in table if rule.sizes]


def has_trait(parameters: CoreParameters, kind: Value, trait: Callable[[Rule], bool]) -> Value:
    """Whether the signal `kind` holds one of the kinds whose rule has a trait."""
    return Cat(kind == rule.kind for rule in rules(parameters) if trait(rule)).any()


def is_decided(parameters: CoreParameters, kind: Value) -> Value:
    """Whether a node of this `kind` goes to the node decoder."""
    return kind == Kind.WORD if parameters.lowest_stage else has_trait(parameters, kind, lambda rule: rule.decided)
