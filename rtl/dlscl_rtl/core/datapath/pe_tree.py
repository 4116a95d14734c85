"""The semi-parallel PE tree and its LLR memory."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.core.datapath.llr_map import LlrMap
from dlscl_rtl.core.datapath.pe import PeRow
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.storage import Ram, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class PeTree(wiring.Component):
    """Computes `FixedPoint.f` or `.g` on one word of every path in each cycle, and keeps the results.

    A step takes three cycles. At issue it addresses the memories. In the read cycle a crossbar gives each path the
    operands from the memory that holds them. In the execute cycle the PEs work, and each path writes to the memory of
    its own index. An operand that the step before is still computing bypasses the memory, so steps can follow back to
    back.

    A vector shorter than a word is spread evenly over the lanes: with 16 lanes, 4 LLRs lie on lanes 0, 4, 8 and 12.
    Each half of it is then spread by the same fixed wiring whatever the stage, which needs no shifter.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle. Only the owners are used.
        channel: Reads the block's channel LLRs.
        partial_sums: Each path's bits for g, in the execute cycle.
        o: Each path's result, in the execute cycle.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters, self._map = parameters, LlrMap(parameters)
        p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                "channel": Out(signatures.channel_read(p)),
                "partial_sums": In(layouts.per_path(p, p.pes)),
                "o": Out(layouts.per_path(p, layouts.llr_word(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, issue, read = self.parameters, self.steps.issue, self.steps.read
        context, word_stage = issue.node.context, p.word_stage

        # Issue. A vector of one word is fresh in both halves, and one of two words in its second.
        source = named(m, Cat(self._map.row(Cat(0, issue.stage), issue.word), context), "source")
        follows = Mux(read.node.context == context, read.stage[1:] & issue.stage, 0)
        bypass = [delayed(m, follows[p.lowest_stage : word_stage + half].any(), f"bypass_{half}") for half in range(2)]
        m.d.comb += [self.channel.bank.eq(issue.node.bank), self.channel.word.eq(issue.word)]

        # What the execute cycle needs to know.
        stage = delayed(m, read.stage, "stage")
        kept_narrow = range(p.lowest_stage + 1, word_stage + 1)  # nothing reads the lowest stage again
        narrow = 0 if p.lowest_stage else delayed(m, read.stage[: word_stage + 1].any(), "narrow")
        is_g, odd_is_g = delayed(m, read.is_g, "is_g"), delayed(m, read.is_g | read.both, "odd_is_g")
        target = delayed(m, Cat(self._map.row(read.stage, read.word), read.node.context), "target")
        in_rows = Cat(read.stage[t] for t in kept_narrow if self._map.first_row(t) is not None).any()
        wide = read.stage[word_stage + 1 :]
        second_half = (wide & read.word).any()
        writes = [delayed(m, in_rows | wide.any() & (second_half == half), f"write_{half}") for half in range(2)]

        rows = [PeRow(layouts.llr_word(p)) for _ in p.path_indices]
        stored: list[list[Value]] = [[], []]
        fresh: list[list[Value]] = [[], []]
        for index, row in enumerate(rows):
            m.submodules[f"row_{index}"] = row
            replays = p.forces_bits and index == 0
            m.d.comb += [row.bits.eq(self.partial_sums[index]), self.o[index].eq(row.o)]
            m.d.comb += row.is_g.eq(Cat(odd_is_g if replays and lane % 2 else is_g for lane in range(p.pes)))
            for half in range(2):
                name = f"{'ab'[half]}_{index}"
                spread = self._spread(row.o, half, odd_lanes=replays)
                written = named(m, Mux(narrow, spread, row.o), f"written_{name}")
                fresh[half].append(written if half else spread)
                bank = Ram(m, f"bank_{name}", len(written), p.frames << self._map.row_bits)
                bank.write(target, written, enable=writes[half])
                operands = self._with_registers(m, bank.read(source, transparent=True), spread, stage, name)
                if index == 0:
                    operands = Mux(read.from_channel, self._widen(self.channel.llrs[half]), operands)
                stored[half].append(named(m, operands, f"stored_{name}"))

        for index, (row, path) in enumerate(zip(rows, self.paths.slots, strict=True)):
            for half, operand in enumerate((row.a, row.b)):
                name = f"{'ab'[half]}_{index}"
                fetched = pick(m, path.owner, stored[half], f"fetched_{name}")
                m.d.comb += operand.eq(delayed(m, Mux(bypass[half], fresh[half][index], fetched), f"operand_{name}"))
        return m

    def _spread(self, llrs: data.View, half: int, *, odd_lanes: bool) -> Value:
        """One half of a narrow vector, spread over all lanes. Odd lanes matter only in a replay."""
        pes = self.parameters.pes
        return Cat(llrs[(lane + half * pes) // 2 if odd_lanes or lane % 2 == 0 else lane] for lane in range(pes))

    def _with_registers(self, m: Module, row: Value, spread: Value, writing: Value, name: str) -> Value:
        """A `row` of the RAM, with the lanes of a stage that is kept in registers put in when that stage is read."""
        p, bits = self.parameters, self.parameters.llr_bits
        lanes = [row.word_select(lane, bits) for lane in range(p.pes)]
        for t in reversed(range(p.lowest_stage + 1, p.word_stage)):
            if self._map.first_row(t) is None:
                used = range(0, p.pes, p.pes >> (t - 1))
                values = Cat(spread.word_select(lane, bits) for lane in used)
                kept = delayed(m, values, f"stage_{t}_{name}", enable=writing[t])
                for index, lane in enumerate(used):
                    lanes[lane] = Mux(self.steps.read.stage[t - 1], kept.word_select(index, bits), lanes[lane])
        return Cat(lanes)

    def _widen(self, llrs: data.View) -> Value:
        padding = Const(0, self.parameters.llr_bits - self.parameters.channel_bits)
        return Cat(Cat(llr.magnitude, padding, llr.sign) for llr in llrs)
