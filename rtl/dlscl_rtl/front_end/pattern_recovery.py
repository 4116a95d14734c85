"""The front end of plain codes with rate matching."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.front_end.llr_queue import LlrQueue
from dlscl_rtl.front_end.pattern import CONTROL, code_header, pattern_link
from dlscl_rtl.front_end.pattern_sums import PatternSums
from dlscl_rtl.front_end.receiver import Receiver
from dlscl_rtl.logic.gates import named, population
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.framing import FRONT_END_LINES, Framing


class PatternRecovery(wiring.Component):
    __doc__ = f"""Undoes shortening, puncturing and repetition by the steps that its tables give for each frame.

    It adds a frame's LLRs up by position, and then reads the sums out into the core. Meanwhile the next frame's first
    LLRs wait in a short queue. A frame with an error becomes a block with no LLRs.

    Ports:{FRONT_END_LINES}
    """

    def __init__(self, framing: Framing, most_copies: int) -> None:
        self.framing, self.most_copies = framing, most_copies
        super().__init__(framing.front_end(pattern_link(framing)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, ports, link = self.framing.core, self.framing.ports, self.tables
        width = min(ports.llrs_per_beat, p.load_lanes)
        receiver = m.submodules.receiver = Receiver(ports, width=width, bits=p.input_bits)
        queue = m.submodules.llr_queue = LlrQueue(width=width, lanes=p.load_lanes, bits=p.input_bits)
        sums = m.submodules.sums = PatternSums(p, self.most_copies)
        connect(m, flipped(self.i), receiver.i)
        connect(m, receiver.o, queue.i)
        is_waiting, waiting = self._claim(m, receiver)
        llrs, step = queue.reader, link.steps.payload
        m.d.comb += [
            receiver.has_room.eq(queue.has_room),
            llrs.count.eq(population(m, step.lanes)),
            link.start.payload.eq(waiting.entry),
            sums.i.payload.eq(step),
            sums.first.eq(llrs.first),
            sums.llrs.eq(llrs.llrs),
        ]

        frame = Signal.like(waiting, reset_less=True)  # the one whose steps are running
        heard, length_error, loading = Signal(), Signal(), Signal()
        m.d.sync += heard.eq(heard | sums.heard)
        is_broken = named(m, llrs.ended & llrs.length_error, "is_broken")
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += [
                    receiver.release.eq(is_waiting),
                    link.start.valid.eq(is_waiting & waiting.header.is_loaded),
                ]
                m.d.sync += [frame.eq(waiting), heard.eq(0)]
                with m.If(is_waiting & waiting.header.is_loaded):
                    m.next = "ADD"
                with m.Elif(is_waiting):
                    m.next = "SKIP"
            with m.State("ADD"):
                # A frame that is too short must not take the LLRs of the next, so its steps pass with no effect.
                m.d.comb += link.steps.ready.eq(~step.reads_out & (llrs.filled | llrs.ended))
                m.d.comb += [llrs.take.eq(link.steps.valid & link.steps.ready & ~is_broken), sums.i.valid.eq(llrs.take)]
                with m.If(link.steps.valid & step.reads_out):
                    m.next = "SKIP"
            with m.State("SKIP"):
                m.d.comb += llrs.skip.eq(1)
                m.d.sync += length_error.eq(is_broken & frame.header.is_loaded)
                with m.If(llrs.ended):
                    m.next = "OPEN"
            with m.State("OPEN"):
                with m.If(~loading & ~self.o.valid & self.may_load):
                    self._describe(m, frame, heard, length_error)
                    m.d.sync += [loading.eq(frame.header.is_loaded), self.o.valid.eq(~frame.header.is_loaded)]
                    m.next = "IDLE"
                    with m.If(frame.header.is_loaded):
                        m.next = "READ_OUT"
            with m.State("READ_OUT"):
                m.d.comb += [link.steps.ready.eq(1), sums.i.valid.eq(link.steps.valid)]
                with m.If(link.steps.valid & step.last):
                    m.next = "IDLE"

        write = self.load.payload
        m.d.comb += [write[name].eq(sums.o.payload[name]) for name in ("index", "llrs", "counts", "last")]
        m.d.comb += self.load.valid.eq(sums.o.valid & ~self.o.payload.length_error)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(sums.o.valid & write.last):
            m.d.sync += [self.o.valid.eq(1), loading.eq(0)]
        return m

    def _claim(self, m: Module, receiver: Receiver) -> tuple[Value, data.View]:
        """Looks a frame's code up in the cycle after its first beat. Returns whether a frame waits, and that frame."""
        p, link = self.framing.core, self.tables
        is_waiting = Signal()
        m.d.sync += is_waiting.eq(receiver.busy & ~receiver.release)
        fields = {"entry": len(link.claim.payload), "limit": p.retry_count, "tag": self.framing.ports.tag_bits}
        claimed = Signal(data.StructLayout({**fields, "header": code_header(self.framing)}))
        m.d.comb += [claimed.tag.eq(receiver.tag), claimed.header.eq(link.header), claimed.limit.eq(p.retries)]
        if self.framing.ports.control_bits:
            control = CONTROL(receiver.control)
            m.d.comb += [
                claimed.entry.eq(control.entry),
                claimed.limit.eq(Mux(control.retries < p.retries, control.retries, p.retries)),
            ]
        m.d.comb += [link.claim.valid.eq(receiver.busy & ~is_waiting), link.claim.payload.eq(claimed.entry)]
        waiting = delayed(m, claimed, "waiting", enable=link.claim.valid)
        m.d.comb += receiver.coded.eq(Mux(link.claim.valid, link.header.coded, waiting.header.coded))
        return is_waiting, waiting

    def _describe(self, m: Module, frame: data.View, heard: Value, length_error: Value) -> None:
        """A block is described before its first write, since its frame is gone by its last."""
        block, write, header = self.o.payload, self.load.payload, frame.header
        m.d.sync += [
            block.options.limit.eq(frame.limit),
            block.options.systematic.eq(header.systematic),
            block.tag.eq(frame.tag),
            block.erased.eq(~heard),
            block.length_error.eq(length_error),
            block.control_error.eq(~header.is_loaded),
            block.last_beat.eq(header.last_beat),
            write.length.eq(header.length),
            write.information_bits.eq(header.information_bits),
            self.tables.offered.valid.eq(header.is_loaded),
            self.tables.offered.payload.eq(frame.entry),
        ]
