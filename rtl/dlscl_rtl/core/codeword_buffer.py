"""Decoded codewords, for a systematic code."""

from dataclasses import replace

from amaranth import Assert, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect, flipped

from dlscl_rtl.core.bit_buffer import BitBuffer
from dlscl_rtl.core.encoder_stream import StreamingEncoder
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class CodewordBuffer(wiring.Component):
    """Takes the place of a `BitBuffer` where the payload is read from the codeword, as `PolarCode.payload` does.

    It encodes u while that is traced back, and stores the codeword. A word of the codeword depends only on the same
    and later words of u, so the frozen words at which a traceback stops are not missed. The encoder's two cycles pass
    while the verdict is on its way, and add no latency.

    Ports:
        i: Words of u, from the last one down.
        delivered: Each verdict, in the cycle in which it is taken.
        result: Reads the codeword of the last verdict's block.
        best_path: Reads the u of a context's best path. Only a core that flips has this port.
    """

    def __init__(self, parameters: CoreParameters, lanes: int) -> None:
        self.parameters, self.lanes, p = parameters, lanes, parameters
        super().__init__(
            {
                "i": In(signatures.bits_write(p)),
                "delivered": In(pulses(layouts.verdict(p))),
                "result": In(signatures.result_read(p, lanes)),
                **({"best_path": In(signatures.best_path_read(p))} if p.flips else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given = self.parameters, self.i.payload
        encoder = m.submodules.encoder = StreamingEncoder(words=p.words, lanes=p.pes)
        codewords = m.submodules.codewords = BitBuffer(replace(p, flips=False), self.lanes)
        m.d.comb += [encoder.i.valid.eq(self.i.valid), encoder.i.payload.last_word.eq(p.words - 1)]
        m.d.comb += [encoder.i.payload.word.eq(given.word), encoder.i.payload.bits.eq(given.bits)]
        owners, stored = delay_line(m, given, "owner", StreamingEncoder.DELAY), codewords.i.payload
        m.d.comb += [
            codewords.i.valid.eq(encoder.o.valid),
            stored.eq(owners[-1]),
            stored.bits.eq(encoder.o.payload.bits),
        ]
        connect(m, flipped(self.delivered), codewords.delivered)
        connect(m, flipped(self.result), codewords.result)

        is_encoding = delay_line(m, self.i.valid, "is_encoding", 1, reset=True)[-1]
        too_soon = is_encoding & self.delivered.valid & (owners[1].context == self.delivered.payload.context)
        m.d.sync += Assert(~too_soon, "a verdict was taken before its codeword was stored")

        if p.flips:
            paths = m.submodules.paths = BitBuffer(p, 0)
            connect(m, flipped(self.i), paths.i)
            connect(m, flipped(self.delivered), paths.delivered)
            connect(m, flipped(self.best_path), paths.best_path)
            m.d.comb += paths.result.enable.eq(0)
        return m
