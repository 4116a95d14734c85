"""Which LLR memory holds each path's LLRs."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, one_hot_select, pick
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class LlrPointers(wiring.Component):
    """Keeps, for each path and stage, which LLR memory holds that vector. Paths swap pointers, never LLRs.

    A step writes its stage into the memory of each path's own index, so that pointer becomes the index itself. The
    channel's LLRs come through memory 0, which is where all pointers start.

    The pointer that an attempt's next step needs is picked one step ahead, and then moves with the path through the
    node unit. So the select of the PE tree's crossbar, which drives thousands of LUTs, comes straight from a register.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle.
        next_owners: For each path, the pointer to the stage that the attempt's next step reads; in the read cycle.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                "next_owners": Out(layouts.per_path(p, p.path_indices)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, read = self.parameters, self.steps.read
        if p.list_size == 1:
            return m
        by_stage = data.ArrayLayout(p.path_indices, p.stages - 1)  # from stage 1 up: nothing reads a leaf's LLR again
        pointers = PerFrame(m, "pointers", layouts.per_path(p, by_stage), p.frames)
        before, after = pointers.read(read.node.context), []
        for index, path in enumerate(self.paths.slots):
            inherited = by_stage(pick(m, path.origin, list(before), f"inherited_{index}"))
            updated = Cat(Mux(written, index, old) for written, old in zip(read.stage[1:], inherited, strict=True))
            after.append(by_stage(named(m, Mux(read.node.first, 0, updated), f"updated_{index}")))
            m.d.comb += self.next_owners[index].eq(one_hot_select(zip(read.next_source[1:], after[-1], strict=True)))
        pointers.write(read.node.context, Cat(after), enable=read.stage.any())
        return m
