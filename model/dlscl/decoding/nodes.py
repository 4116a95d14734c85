"""Cutting a code's tree into the nodes that are decoded in one piece."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from dlscl.codes.polar import PolarCode


class Kind(IntEnum):
    KNOWN = 0  # bits that a retry forces
    RATE0 = 1  # frozen bits only
    REPETITION = 2  # only the last bit is free; an information leaf is the smallest
    RATE1 = 3  # no frozen bit
    SPC = 4  # single parity check: only the first bit is frozen
    PARITY = 5  # a 5G parity-check leaf, which is decoded as a rate-0 node


@dataclass(frozen=True)
class NodeLimits:
    """The largest nodes, and how often they fork. A size of 1 is leaf-by-leaf decoding."""

    size: int
    repetition_size: int  # rate-0 and repetition nodes, which sum their LLRs
    rate1_forks: int
    spc_forks: int


@dataclass(frozen=True)
class Node:
    kind: Kind
    position: int
    size: int
    forks: range  # each fork is named by one of the node's information positions


@lru_cache(maxsize=512)
def partition(code: PolarCode, limits: NodeLimits, start: int = 0) -> dict[int, Node]:
    """The nodes by position, in decoding order, when the bits before `start` are forced."""
    return {node.position: node for node in nodes_in_order(code, limits, start)}


def nodes_in_order(code: PolarCode, limits: NodeLimits, start: int) -> Iterator[Node]:
    def cut(position: int, size: int) -> Iterator[Node]:
        end = position + size
        if end <= start:
            yield Node(Kind.KNOWN, position, size, range(0))
        elif position >= start and (node := _classify(code, limits, position, size)):
            yield node
        else:
            yield from cut(position, size // 2)
            yield from cut(position + size // 2, size // 2)

    return cut(0, code.length)


def _classify(code: PolarCode, limits: NodeLimits, position: int, size: int) -> Node | None:
    end = position + size
    free = code.is_information[position:end]
    if size > limits.size:
        return None
    if code.is_parity[position:end].any():
        return Node(Kind.PARITY, position, size, range(0)) if size == 1 else None
    if size <= limits.repetition_size and not free[:-1].any():
        if free[-1]:
            return Node(Kind.REPETITION, position, size, range(end - 1, end))
        return Node(Kind.RATE0, position, size, range(0))
    # A code with 5G's parity-check bits has neither of these two, so its register takes one bit from a node at most.
    if len(code.parity) or not free[1:].all():
        return None
    if free[0]:
        return Node(Kind.RATE1, position, size, range(position, end)[: limits.rate1_forks])
    return Node(Kind.SPC, position, size, range(position + 1, end)[: limits.spc_forks]) if size > 2 else None
