"""From a message to u."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.polar import PARITY_PERIOD
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.lanes import deposit, ones
from dlscl_rtl.encoder.nr.code_table import GROUP_READ
from dlscl_rtl.encoder.nr.jobs import BITS_READ, GROUP, GROUPS, WORD, WORDS, job
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.stage import StageControl
from dlscl_rtl.logic.storage import delay_line, delayed, synchronous_ram
from dlscl_rtl.spec.nr import MIN_STAGES

# A word of 32 positions, a cycle later. Seen from the reader.
WORD_READ = wiring.Signature({"bank": Out(1), "number": Out(range(WORDS)), "bits": In(WORD)})


class Placer(wiring.Component):
    """Puts a message on its information positions, eight positions a cycle, as `PolarCode.place` does.

    A running count says with which message bit each group ends.

    Ports:
        i: Blocks.
        source: Reads their interleaved messages.
        groups: Reads their frozen sets.
        o: The same blocks.
        words: Reads their u.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        jobs = stream.Signature(job(ports))
        readers = {"source": Out(BITS_READ), "groups": Out(GROUP_READ), "words": In(WORD_READ)}
        super().__init__({"i": In(jobs), "o": Out(jobs), **readers})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stage = StageControl(m, self)
        block, number, running = stage.job, self.groups.number, Signal(name="running")
        m.d.sync += [number.eq(number + running), running.eq(stage.start | running & ~number.all())]
        m.d.comb += [self.groups.slot.eq(block.slot), self.source.bank.eq(block.bank)]

        # The two shortest lengths have a position only in every fourth or second group.
        skipped = block.length[MIN_STAGES] & number[:2].any() | block.length[MIN_STAGES + 1] & number[0]
        counts = delayed(m, running & ~skipped, "counts", reset=True)
        group = delayed(m, GROUP(Mux(counts, self.groups.group, 0)), "group", reset=True)
        taken = delayed(m, ones(group.information), "taken", reset=True)
        m.d.sync += self.source.last.eq(Mux(stage.start, -1, self.source.last + taken))

        groups = delay_line(m, group, "group", 3 + BitRam.DELAY)
        information = deposit(m, groups[-3].information, self.source.bits)
        to_information = 2 + len(groups) - 1
        placed = self._with_parity(m, information, groups[-1].parity, clear=stage.start)
        self._store(m, stage, placed, delay_line(m, running, "running", to_information, reset=True)[-1])
        return m

    def _with_parity(self, m: Module, information: Value, parity: Value, *, clear: Value) -> Value:
        """A parity-check bit is the XOR of the information bits 5, 10, 15 … positions before it.

        Spreading a code multiplies all distances by a power of two, which leaves multiples of 5 as they are.
        """
        sums = Signal(PARITY_PERIOD)  # bit r: of the positions before the group that equal its lane r modulo 5
        before = list(sums)
        for lane in range(BYTE):
            before.append(before[lane] ^ information[lane])
        # Between blocks, groups are empty. So only the first bits that come after `clear` count.
        m.d.sync += sums.eq(Mux(clear, 0, Cat(before[BYTE:])))
        return information | parity & Cat(before[:BYTE])

    def _store(self, m: Module, stage: StageControl, placed: Value, valid: ValueLike) -> None:
        ram = m.submodules.ram = synchronous_ram(WORD, 2 * WORDS)
        write_port, read_port = ram.write_port(), ram.read_port()
        word, count = Signal(WORD, name="word", reset_less=True), Signal(range(GROUPS), name="count")
        m.d.sync += [word.eq(Cat(word[BYTE:], placed)), count.eq(count + valid)]
        m.d.comb += [
            write_port.en.eq(delayed(m, count[:2].all(), "writing", reset=True)),
            write_port.addr.eq(Cat(delayed(m, count[2:], "word_number"), stage.bank)),
            write_port.data.eq(word),
            stage.done.eq(count.all()),
            read_port.addr.eq(Cat(self.words.number, self.words.bank)),
            self.words.bits.eq(read_port.data),
        ]
