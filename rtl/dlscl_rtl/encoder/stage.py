"""The control that the stages of a pipelined encoder have in common.

Every stage takes a job only when it has finished the one before, and hands its results on in one of two banks, in turn.
So by the time that a stage writes to a bank again, the next stage has read it.
"""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring

from dlscl_rtl.logic.storage import delayed

HANDOVER = 4  # the cycles in which a stage takes a job, starts it and offers it


class StageControl:
    """Takes a job from `block.i`, holds it in `job` while the stage works, and then offers it on `block.o`.

    `start` is a pulse in the second cycle in which `job` is there, and the stage drives `done` with a pulse when it has
    written its last result to `bank`. A job with an error goes through with no start.
    """

    def __init__(self, m: Module, block: wiring.Component) -> None:
        self.job = delayed(m, block.i.payload, "job", enable=block.i.ready)
        self.start, self.done, self.bank = Signal(name="start"), Signal(name="done"), Signal(name="bank")
        refused: Value = self.job.length_error | self.job.control_error
        m.d.comb += [block.o.payload.eq(self.job), block.o.payload.bank.eq(self.bank)]
        m.d.sync += self.start.eq(0)
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += block.i.ready.eq(1)
                with m.If(block.i.valid):
                    m.next = "BEGIN"
            with m.State("BEGIN"):
                m.d.sync += self.start.eq(~refused)
                m.next = "WORK"
            with m.State("WORK"):
                with m.If(self.done | refused):
                    m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += block.o.valid.eq(1)
                with m.If(block.o.ready):
                    m.d.sync += self.bank.eq(~self.bank)
                    m.next = "IDLE"
