"""Finding the first node at which the RTL and the model part."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlscl.decoding.attempt import Attempt
from dlscl.decoding.nodes import Node
from dlscl.design.description import Design
from dlscl.reference import decode_block, is_erased
from dlscl_rtl.sizing import core_parameters
from dlscl_rtl.spec import layouts
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.transactions import frames_of


@dataclass(frozen=True)
class ListAfterNode:
    """An entry for each path of the list. Metrics count from the smallest."""

    codewords: list[str]
    origins: list[int]
    metrics: list[int]

    @classmethod
    def of(cls, codewords: list[str], origins: list[int], metrics: list[int]) -> "ListAfterNode":
        return cls(codewords, origins, [metric - min(metrics) for metric in metrics])


ModelPass = dict[int, tuple[Node, ListAfterNode]]  # by the node's position
RtlPass = list[tuple[int, ListAfterNode]]


def first_difference(decoder: SimulatedDecoder, llrs: np.ndarray) -> str | None:
    """Decodes one frame's channel LLRs `[E]` alone in both, and compares the list after each node.

    None if the Verilog does not show its nodes, as a netlist does not.
    """
    design = decoder.design
    run = decoder.run(frames_of(design, llrs[None]), [*decoder.tables(), ("probed", 0)])
    if not run.probes:
        return None
    blocks = zip(_model_blocks(design, llrs), _rtl_blocks(design, run.probes), strict=False)
    for segment, (model_passes, rtl_passes) in enumerate(blocks):
        for attempt, (model, rtl) in enumerate(zip(model_passes, rtl_passes, strict=False)):
            where = f"segment {segment + 1}, " * (design.scheme.segments > 1) + f"attempt {attempt + 1}"
            for position, seen in rtl:
                if position not in model:
                    return f"{where}: the RTL has a node at position {position}, and the model has none"
                node, wanted = model[position]
                for name, value in vars(wanted).items():
                    if value != getattr(seen, name):
                        what = f"the {node.kind.name.lower()} node of {node.size} bits at position {position}"
                        return f"{where}, {what}: the model's {name} are {value}, the RTL's {getattr(seen, name)}"
    return "none: every node agrees when the frame goes alone, so the fault lies behind the tree or between frames"


def _model_blocks(design: Design, llrs: np.ndarray) -> Iterator[list[ModelPass]]:
    passes: list[ModelPass] = []

    class Recorded(Attempt):
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            passes.append({})
            super().__init__(*arguments, **keywords)

        def _decode_node(self, node: Node, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            words, origins = super()._decode_node(node, llrs)
            codewords = ["".join(map(str, word)) for word in words]
            passes[-1][node.position] = node, ListAfterNode.of(codewords, origins.tolist(), self.metrics.tolist())
            return words, origins

    scheme, numbers = design.scheme, design.numbers
    limit = 0 if is_erased(llrs[None], scheme.segments)[0] else design.retry_limit
    for block in scheme.recover(llrs[None].astype(numbers.dtype), numbers.channel_limit, numbers.input_shift)[0]:
        passes = []
        decode_block(design, block, limit, attempt_type=Recorded)
        yield passes


def _rtl_blocks(design: Design, probes: list[list[int]]) -> list[list[RtlPass]]:
    """A node's decision shows at the next node: the paths at its first step, and their metrics by its last."""
    p = core_parameters(design).at_nodes
    step_layout, list_layout = layouts.visit(p), layouts.per_path(p, layouts.path(p))
    samples = [(step_layout.from_bits(step), list_layout.from_bits(paths)) for step, paths in probes]
    opened = [(step.node, paths) for step, paths in samples if step.opens]
    closed = [paths for step, paths in samples if step.closes]
    blocks: list[list[RtlPass]] = []
    by_context: dict[int, list[RtlPass]] = {}
    for (node, at_first), at_last in zip(opened, closed, strict=False):
        if node.first and not node.in_replay:
            if not node.in_retry:
                blocks.append([])
                by_context[node.context] = blocks[-1]
            by_context.setdefault(node.context, []).append([])
        if node.after_decision and by_context.get(node.context) and (size := node.previous_size):
            filled = [index for index in p.path_indices if not at_last[index].metric.empty] or [0]
            lanes = [f"{at_first[index].codeword:0{p.limits.size}b}"[::-1] for index in filled]
            after = ListAfterNode.of(
                [bits[:: max(p.limits.size // size, 1)] for bits in lanes],
                [at_first[index].origin for index in filled],
                [at_last[index].metric.value for index in filled],
            )
            by_context[node.context][-1].append((node.position - size, after))
    return blocks
