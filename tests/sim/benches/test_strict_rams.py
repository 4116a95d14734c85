"""The benches' RAMs start with junk and invert a colliding read, and that catches a block which counts on either."""

import subprocess

import pytest
from amaranth import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl import load_design
from dlscl_rtl import decoder_verilog, encoder_verilog
from dlscl_rtl.verilog import to_verilog
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.strict_rams import with_strict_rams
from scripts.signoff.rams import marked_rams, with_refreshes
from scripts.signoff.trial import Trial


class Ram(wiring.Component):
    def __init__(self, is_transparent):
        self.is_transparent = is_transparent
        super().__init__({"write": In(2), "rows": In(4), "data": In(8), "o": Out(8)})

    def elaborate(self, platform):
        m = Module()
        ram = m.submodules.ram = memory.Memory(shape=8, depth=4, init=[])
        write = ram.write_port(granularity=4)
        read = ram.read_port(transparent_for=[write] * self.is_transparent)
        m.d.comb += [write.en.eq(self.write), write.addr.eq(self.rows[2:]), write.data.eq(self.data)]
        m.d.comb += [read.addr.eq(self.rows[:2]), self.o.eq(read.data)]
        return m


def reads(verilog, folder):
    """Reads a blank row; then row 1 alone, while row 2 is written, while it is written, and while half of it is."""
    cycles = [(3, 1, 0, 0x12), (0, 1, 1, 0), (3, 2, 1, 0xFF), (3, 1, 1, 0x34), (1, 1, 1, 0x56)]
    steps = "".join(
        f"write = {write}; rows = {4 * written + read}; data = {data}; #1 clk = 1; #1 clk = 0; $display(o);\n"
        for write, written, read, data in cycles
    )
    (folder / "all.v").write_text(f"""{verilog}
      module bench;
        reg clk = 0; reg [1:0] write; reg [3:0] rows; reg [7:0] data; wire [7:0] o;
        top dut(.clk(clk), .write(write), .rows(rows), .data(data), .o(o));
        initial begin {steps} end
      endmodule\n""")
    subprocess.run(["iverilog", "-g2005", "all.v"], cwd=folder, check=True)
    return [int(line) for line in subprocess.check_output(["vvp", "a.out"], cwd=folder, text=True).split()]


@pytest.mark.parametrize(
    ("is_transparent", "plain", "strict"), [(False, [0x12, 0x34], [0xED, 0xCB]), (True, [0x34, 0x36], [0x34, 0xC6])]
)
def test_only_blank_rows_and_collisions_change(icarus, tmp_path, is_transparent, plain, strict):
    verilog = to_verilog(Ram(is_transparent), "top")
    assert reads(verilog, tmp_path) == reads(with_refreshes(verilog), tmp_path) == [0, 0x12, 0x12, *plain]
    blank, *others = reads(with_strict_rams(verilog), tmp_path)
    assert blank != 0 and others == [0x12, 0x12, *strict]


@pytest.mark.parametrize(("generate", "preset"), [(decoder_verilog, "plus-l2"), (encoder_verilog, "nr-l2")])
def test_no_marked_ram_is_passed_over_and_no_line_moves(generate, preset):
    verilog = generate(preset)
    assert marked_rams(verilog) > 0
    assert with_strict_rams(verilog).count("\n") == verilog.count("\n")
    with pytest.raises(LookupError, match="not inverted"):
        marked_rams(verilog.replace(" if (", " if("))


def test_a_decoder_that_counts_on_colliding_reads_fails(small_design):
    design = load_design(small_design)
    verilog = decoder_verilog(design)
    assert Trial(SimulatedDecoder(design, verilog), [design], 20, seed=0).problems() == []
    assert Trial(SimulatedDecoder(design, with_refreshes(verilog)), [design], 20, seed=0).problems()
