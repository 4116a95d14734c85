"""The descriptions of the codes that are set up."""

from amaranth import Assert, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from dlscl.codes.nr.tables import INPUT_INTERLEAVER
from dlscl_rtl.codes.node_store import TableWrite, code_table, table_read
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.storage import PerFrame, Ram, delay_line, delayed
from dlscl_rtl.nr.planner import setup_signature
from dlscl_rtl.spec.checking import BIT_LANES, pair_rows
from dlscl_rtl.spec.nr import CODE_ENTRIES, ENTRY_INFORMATION_BITS, STAGES
from dlscl_rtl.spec.parameters import CoreParameters

INTERLEAVED_BITS = len(INPUT_INTERLEAVER)
POWER_BITS = INTERLEAVED_BITS.bit_length()


class CodeStore(wiring.Component):
    """Keeps, for the codes that are set up, which bit of the block lies where in u.

    Each table has a part for each entry, and a large code's runs on through its further entries. The store fills them
    from the positions that the planner sends, from N - 1 down, and is `done` `DELAY` cycles after the last. Before
    that, it works out the input interleaver for this K. A bit's index is its number among the K information bits of u.

    Ports:
        setup: From the planner.
        powers: For the bits of an index and the next, the even index's first: how many bits stood behind each before
            the input interleaver. The uplink has no such table.
        payload: The positions of a bit and the next, by its number before the input interleaver, where the payload
            comes first.
        ascending: The position of a bit, by its index. Only a core that flips has this port.
    """

    DELAY = 2

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "setup": In(setup_signature(p)),
                "powers": In(table_read(CODE_ENTRIES, POWER_BITS, data.ArrayLayout(POWER_BITS, BIT_LANES))),
                "payload": In(table_read(CODE_ENTRIES, STAGES, data.ArrayLayout(STAGES, BIT_LANES))),
                **({"ascending": In(table_read(CODE_ENTRIES, STAGES, STAGES))} if p.forces_bits else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, sizes = self.parameters, self.setup.sizes
        valid = delay_line(m, self.setup.positions.valid, "valid", self.DELAY, reset=True)
        positions = delay_line(m, self.setup.positions.payload, "position", self.DELAY)
        m.d.comb += self.setup.done.eq(valid[-1] & positions[-1].last)
        m.d.sync += Assert(~(valid[0] & self.setup.preparing), "a position came before the input interleaver was ready")
        # Positions come from the top down, so `index` counts the information bits from K - 1 down.
        index = Signal(STAGES)
        highest = delayed(m, (sizes.information_bits - 1)[:STAGES], "highest")
        with m.If(self.setup.start):
            m.d.sync += index.eq(sizes.information_bits - 1)
        with m.Elif(valid[0] & positions[0].information):
            m.d.sync += index.eq(index - 1)
        if p.forces_bits:
            ascending = TableWrite(valid[0] & positions[0].information, self.setup.entry, index, positions[0].position)
            m.d.comb += self.ascending.value.eq(
                code_table(m, "ascending_ram", ENTRY_INFORMATION_BITS, ascending, self.ascending)
            )
        power = self._input_interleaver(m, index)
        number = Mux(sizes.uplink, delayed(m, index, "index_1"), (highest - power)[:POWER_BITS])
        self._keep_payload(
            m,
            TableWrite(
                valid[2] & positions[2].information,
                self.setup.entry,
                delayed(m, number, "number"),
                positions[2].position,
            ),
        )
        return m

    def _pair_table(self, m: Module, name: str, write: TableWrite, reader: wiring.PureInterface) -> list[Value]:
        """A table by information bit, in two banks, so that any two neighbours can be read at once: even, then odd."""
        banks = []
        for parity, row in enumerate(pair_rows(reader.address)):
            own = write._replace(enable=write.enable & (write.address[0] == parity), address=write.address[1:])
            banks.append(code_table(m, f"{name}_{parity}", ENTRY_INFORMATION_BITS // BIT_LANES, own, reader, row))
        return banks

    def _keep_payload(self, m: Module, write: TableWrite) -> None:
        """A block RAM is 9 bits wide, so the tenth bit of a position is not stored.

        Only the uplink has that bit. It has no input interleaver, so the bit is set from some number on.
        """
        reader = self.payload
        low_bits = self._pair_table(m, "payload", write._replace(value=write.value[:-1]), reader)
        first_upper = PerFrame(m, "first_upper", STAGES, CODE_ENTRIES)
        is_upper = write.enable & write.value[-1]
        first_upper.write(self.setup.entry, Mux(is_upper, write.address, -1), enable=is_upper | self.setup.start)
        bound = named(m, first_upper.read(reader.entry), "bound")
        is_odd = delayed(m, reader.address[0], "is_odd", enable=reader.enable)
        for lane, position in enumerate(reader.value):
            upper = delayed(m, (reader.address + lane)[:STAGES] >= bound, f"upper_{lane}", enable=reader.enable)
            m.d.comb += position.eq(Cat(pick(m, is_odd ^ lane, low_bits, f"low_bits_{lane}"), upper))

    def _input_interleaver(self, m: Module, index: Value) -> Value:
        """Fills `powers`, by clause 5.3.1.1. Returns the power of bit `index` of the new code, a cycle later."""
        step = Signal(range(INTERLEAVED_BITS + 1))
        kept = Signal(range(INTERLEAVED_BITS + 1))
        every_power = (INTERLEAVED_BITS - 1 - INPUT_INTERLEAVER).tolist()
        power = delayed(m, pick(m, step, [Const(each, POWER_BITS) for each in every_power], "listed"), "power")
        keeps = named(m, self.setup.preparing & (step != 0) & (power < self.setup.sizes.information_bits), "keeps")
        with m.If(self.setup.start):
            m.d.sync += [step.eq(0), kept.eq(0), self.setup.preparing.eq(~self.setup.sizes.uplink)]
        with m.Elif(self.setup.preparing):
            m.d.sync += [step.eq(step + 1), kept.eq(kept + keeps), self.setup.preparing.eq(step != INTERLEAVED_BITS)]
        m.d.comb += self.powers.value.eq(
            Cat(self._pair_table(m, "powers", TableWrite(keeps, self.setup.entry, kept, power), self.powers))
        )

        # The checker never gives its ports up, so the setup reads a copy.
        copy = Ram(m, "pattern", POWER_BITS, 1 << POWER_BITS)
        copy.write(kept, power, enable=keeps)
        return copy.read(index)
