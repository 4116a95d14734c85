"""When each part of the tree works on a frame. Times count from the cycle in which its first LLRs enter the tree."""

from dataclasses import dataclass

from dlscl.decoding.nodes import Node
from dlscl_rtl.unrolled.nodes import node_decoder
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.stages import FStage, GStage


@dataclass(frozen=True, kw_only=True)
class Subtree:
    """A subtree that holds information. Its vectors pass as `slices`, and a time is that of the first."""

    position: int
    size: int
    slices: int
    start: int  # its LLRs come
    end: int  # its codeword is there
    gaps_end: int  # all its gaps are there


@dataclass(frozen=True, kw_only=True)
class Tip(Subtree):
    node: Node


@dataclass(frozen=True, kw_only=True)
class Branch(Subtree):
    """A half that is all frozen is None: its codeword is zeros, so it needs no LLRs and no time."""

    left: Subtree | None
    right: Subtree | None


@dataclass(frozen=True, kw_only=True)
class Gathered(Subtree):
    """A subtree that needs all its LLRs at once: a node, or one whose slices have only one lane."""

    whole: Subtree


def schedule(p: UnrolledParameters) -> Subtree:
    def plan(position: int, size: int, slices: int, start: int) -> Subtree | None:
        if not p.code.is_information[position : position + size].any():
            return None
        place, node = {"position": position, "size": size, "slices": slices, "start": start}, p.nodes[position]
        if slices > 1 and size in (slices, node.size):
            whole = plan(position, size, 1, start + slices - 1)
            assert whole
            return Gathered(**place, end=whole.end + 1, gaps_end=whole.gaps_end, whole=whole)
        if size == node.size:
            latency = node_decoder(node, forks=p.retries is not None).latency(node)
            return Tip(**place, end=start + latency.codeword, gaps_end=start + latency.gaps, node=node)
        half, ordered = size // 2, start + FStage.LATENCY
        left = plan(position, half, slices, ordered)
        right = plan(position + half, half, slices, (left.end if left else ordered) + GStage.LATENCY)
        halves = [each for each in (left, right) if each]
        gaps_end = max(each.gaps_end for each in halves)
        return Branch(**place, end=halves[-1].end, gaps_end=gaps_end, left=left, right=right)

    root = plan(0, p.code.length, p.interval, 0)
    assert root
    return root
