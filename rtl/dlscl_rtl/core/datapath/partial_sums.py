"""The partial sums of every path."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import fold, named, pick
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def join(
    m: Module, p: CoreParameters, codeword: Value, size: Value, left: dict[int, Value], index: int, known: Value | None
) -> dict[int, Value]:
    """For each stage up to a word, a path's codeword of the subtree that ends with a node of this one-hot `size`."""
    joined: dict[int, Value] = {}
    for t in range(p.lowest_stage, p.word_stage + 1):
        node: Value | int = codeword[:: p.limits.size >> t] if t <= p.node_stage else 0
        if known is not None:
            node = known[: 1 << t] | node
        # A list has nodes beyond the largest fast one only on path 0, while bits are known.
        can_be_node = t <= p.node_stage or known is not None or p.list_size == 1
        if t > p.lowest_stage:
            pair = Cat(left[t - 1] ^ joined[t - 1], joined[t - 1])
            node = Mux(size[t], node, pair) if can_be_node else pair
        joined[t] = named(m, node, f"joined_{t}_{index}")
    return joined


class PartialSums(wiring.Component):
    """Gives each g its bits: the codeword of the subtree to its left, as `Attempt._descend` joins it.

    That subtree ends with the node that was just decided. Joining a right half r to its left half l gives (l ^ r, r),
    so it is enough to keep the left codeword at each stage. A g XORs its word together from those as it goes, and
    stores it as its own stage's left codeword, so joining takes no cycles. Stages up to a word are registers, which a
    path copies when it changes its index. Wider ones are RAM, reached by pointer.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle.
        known: The codeword of a known node, and the bits of a replay. Only a core that flips has this port.
        o: Each path's bits, in the step's execute cycle.
        word_codewords: In the read cycle of a step that opens a word, each path's codeword of the word before.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                **({"known": In(signatures.known_bits(p))} if p.forces_bits else {}),
                "o": Out(layouts.per_path(p, p.pes)),
                "word_codewords": Out(layouts.per_path(p, p.pes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, read = self.parameters, self.steps.read
        stores = named(m, Mux(read.is_g, read.stage, 0), "stores")
        # The stage below the root is never needed again once its g has passed.
        narrow = range(p.lowest_stage, min(p.word_stage + 1, p.stages - 1))
        by_stage = data.StructLayout({f"stage_{t}": 1 << t for t in narrow})
        lefts = PerFrame(m, "lefts", layouts.per_path(p, by_stage), p.frames)
        before, after = lefts.read(read.node.context), []
        wide_bits = [Signal(p.pes, name=f"wide_bits_{index}") for index in p.path_indices]
        wide_terms = [self._wide_stage(m, t, stores[t], wide_bits) for t in range(p.word_stage + 1, p.stages - 1)]

        for index, path in enumerate(self.paths.slots):
            inherited = by_stage(pick(m, path.origin, list(before), f"inherited_{index}"))
            left = {t: inherited[f"stage_{t}"] for t in narrow}
            known = self.known.codeword if p.forces_bits and index == 0 else None
            joined = join(m, p, path.codeword, read.node.previous_size, left, index, known)
            after.append(Cat(Mux(stores[t], joined[t], left[t]) for t in narrow))
            m.d.comb += self.word_codewords[index].eq(joined[p.word_stage])

            terms = [joined[p.word_stage], *(term[index] for term in wide_terms)]
            if p.word_stage in narrow:
                terms.append(Mux(self._is_part(p.word_stage, read), left[p.word_stage], 0))
            m.d.comb += wide_bits[index].eq(Mux(read.node.first, 0, fold(lambda a, b: a ^ b, terms)))
            m.d.sync += self.o[index].eq(self._on_lanes(index, wide_bits[index], joined))
        # All that lies left of a pass's first node is frozen.
        lefts.write(read.node.context, Mux(read.node.first, 0, Cat(after)), enable=read.stage.any())
        return m

    def _on_lanes(self, index: int, wide_bits: Value, joined: dict[int, Value]) -> Value:
        """The bits of the step's stage, spread over the lanes as its LLRs are."""
        p, read = self.parameters, self.steps.read
        lanes = list(wide_bits)
        for t in reversed(range(p.lowest_stage, p.word_stage)):
            for bit in range(1 << t):
                lane = bit << (p.word_stage - t)
                lanes[lane] = Mux(read.stage[t], joined[t][bit], lanes[lane])
        if p.forces_bits and index == 0:
            lanes[1::2] = Mux(read.both, self.known.replay_bits, Cat(lanes[1::2]))[: p.pes // 2]
        return Cat(lanes)

    def _is_part(self, t: int, step: data.View) -> Value:
        """Whether stage t's left codeword is part of this word of a wider one: it is, in each first half."""
        return step.stage[t + 1 :].any() & ~step.word[t - self.parameters.word_stage]

    def _wide_stage(self, m: Module, t: int, stores: Value, written: list[Signal]) -> list[Value]:
        """Stores stage t's left codewords, and returns each path's term for a wider g."""
        p, read = self.parameters, self.steps.read
        row = Cat(read.word[: t - p.word_stage], read.node.context)
        stored = []
        for index in p.path_indices:
            lefts = PerFrame(m, f"left_{t}_{index}", p.pes, p.frames << t - p.word_stage)
            lefts.write(row, written[index], enable=stores)
            stored.append(lefts.read(row))
        is_part = delayed(m, self._is_part(t, self.steps.issue), f"is_part_{t}")
        pointers = PerFrame(m, f"pointers_{t}", layouts.per_path(p, p.path_indices), p.frames)
        before = list(pointers.read(read.node.context))
        owners = [pick(m, path.origin, before, f"owner_{t}_{index}") for index, path in enumerate(self.paths.slots)]
        after = Cat(Mux(stores, index, owner)[: len(owner)] for index, owner in enumerate(owners))
        pointers.write(read.node.context, after, enable=read.stage.any())
        return [Mux(is_part, pick(m, owner, stored, f"fetched_{t}_{index}"), 0) for index, owner in enumerate(owners)]
