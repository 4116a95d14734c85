"""Loading the blocks of a stored frame into the core."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.nr.describer import CODE, BlockDescriber, stored_frame
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.nr.scatter import PAGES, page_reader
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.framing import Framing
from dlscl_rtl.spec.nr import DCI


class Loader(wiring.Component):
    """Recovers each segment of a frame into the core, and offers its block in the cycle after its last LLRs.

    A frame with an error becomes one block with no LLRs. The next segment is begun at once, and waits in the pipeline
    of the `Recovery` until the core may take it.

    Ports:
        i: Frames that are stored. One is taken once the last has been read.
        in_use: A bit for each page that is yet to be read.
        reader: Reads the pages.
        may_load: From the core: a block may begin.
        load: Its LLRs.
        o: Blocks.
        code: The code of the block on `o`.
    """

    def __init__(self, parameters: Framing) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "i": In(stream.Signature(stored_frame(parameters.ports.tag_bits))),
                "in_use": Out(PAGES),
                "reader": Out(page_reader(parameters.core.input_bits)),
                "may_load": In(1),
                "load": Out(pulses(layouts.channel_write(parameters.core))),
                "o": Out(stream.Signature(parameters.block)),
                "code": Out(CODE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters.core
        recovery = m.submodules.recovery = Recovery(input_bits=p.input_bits, channel_bits=p.channel_bits)
        describer = m.submodules.describer = BlockDescriber(self.parameters)
        frame, busy, second = Signal.like(self.i.payload), Signal(), Signal()
        stored, sizes = frame.stored, frame.sizes
        refused = named(m, ~sizes.legal | stored.length_error, "refused")
        final = named(m, refused | second | ~sizes.two_segments, "final")
        connect(m, recovery.reader, flipped(self.reader))
        m.d.comb += [
            describer.frame.eq(frame),
            describer.second.eq(second),
            describer.final.eq(final),
            recovery.wanted.eq(busy & ~refused),
            recovery.sizes.eq(sizes),
            recovery.page.eq(stored.page ^ second),
            self.in_use.eq(one_hot(recovery.page, PAGES, enable=recovery.wanted) | (busy & ~final).replicate(PAGES)),
            self.i.ready.eq(~busy),
        ]

        # A block is described before its first write, since its frame may be gone by its last.
        loading = Signal()
        is_free = named(m, ~loading & ~self.o.valid & self.may_load, "is_free")
        refusing = named(m, is_free & busy & refused, "refusing")
        write = self.load.payload
        with m.If(is_free):
            m.d.sync += [loading.eq(recovery.o.valid), self.o.payload.eq(describer.block), self.code.eq(describer.code)]
            m.d.sync += [write.length.eq(sizes.length), write.information_bits.eq(sizes.information_bits)]
            m.d.sync += write.has_rnti.eq((frame.control.channel == DCI) & (frame.control.sidelink == 0))
        m.d.comb += [write[name].eq(recovery.o.payload[name]) for name, _ in recovery.o.payload.shape()]
        m.d.comb += [recovery.o.ready.eq(loading), self.load.valid.eq(loading & recovery.o.valid)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.load.valid & write.last | refusing):
            m.d.sync += [self.o.valid.eq(1), loading.eq(0)]

        with m.If(~busy):
            m.d.sync += [frame.eq(self.i.payload), busy.eq(self.i.valid)]
        with m.Elif(recovery.release | refusing):
            m.d.sync += [busy.eq(~final), second.eq(~final)]
        return m
