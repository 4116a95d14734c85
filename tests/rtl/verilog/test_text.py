"""What a reviewer sees in the Verilog of small components, and what tools make of it."""

import json
import re
import subprocess

import pytest
from amaranth import Instance, Module, Signal, signed
from amaranth.hdl import Assert, ClockDomain, DriverConflict, Format
from amaranth.hdl._nir import CombinationalCycle
from amaranth.lib import data, enum, fifo, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl import DlsclError
from dlscl_rtl.verilog import ASSERTIONS, port_descriptions, to_verilog
from dlscl_sim.synthesis import yowasp


class Kind(enum.Enum, shape=2):
    RATE_0 = 0
    RATE_1 = 1
    REPEAT = 2


JOB = data.StructLayout({"kind": Kind, "metric": signed(4)})


class Lane(wiring.Component):
    """Adds up the metrics of repetition nodes, times β ≤ 1.

    Synthesis keeps the sum in one register.

    Ports:
        job: The node, which is held
            until it is taken.
        total, spare: The sum: signed.
    """

    job: In(stream.Signature(JOB))
    total: Out(6)
    spare: Out(6)

    def elaborate(self, platform):
        m = Module()
        watched = Signal(3)
        forgotten = Signal(3)
        m.d.sync += [watched.eq(watched + self.job.valid), forgotten.eq(forgotten + 1)]
        m.d.comb += [self.spare.eq(~self.total), Assert(watched < 5, Format('{} jobs are "100%" too many', watched))]
        with m.FSM():
            with m.State("IDLE"), m.If(self.job.valid & (self.job.payload.kind == Kind.REPEAT)):
                m.next = "BUSY"
            with m.State("BUSY"):
                m.d.comb += self.job.ready.eq(1)
                m.d.sync += self.total.eq(self.total + self.job.payload.metric)
                m.next = "IDLE"
        return m


class Built(wiring.Component):
    def __init__(self, ports, build):
        super().__init__(ports)
        self._build = build

    def elaborate(self, platform):
        m = Module()
        self._build(m, self)
        return m


def two_lanes(m, top):
    queue = m.submodules.queue = fifo.SyncFIFO(width=6, depth=4)
    for number in range(2):
        lane = m.submodules[f"lane_{number}"] = Lane()
        m.d.comb += [lane.job.valid.eq(top.valid[number]), lane.job.payload.eq(queue.r_data)]
        m.d.comb += top.totals[number].eq(lane.total)
    m.d.comb += [queue.w_data.eq(top.job), queue.w_en.eq(1), queue.r_en.eq(m.submodules.lane_0.job.ready)]
    m.d.comb += top.taken.eq(m.submodules.lane_1.job.ready)


@pytest.fixture(scope="module")
def text():
    ports = {"valid": In(2), "job": In(JOB), "totals": Out(data.ArrayLayout(6, 2)), "taken": Out(1)}
    return to_verilog(Built(ports, two_lanes), "top")


def test_the_ports_section_is_parsed():
    described = {"job": "The node, which is held until it is taken.", "total": "The sum: signed."}
    assert port_descriptions(Lane) == described | {"spare": "The sum: signed."}
    assert port_descriptions(Built) == {}


def test_a_module_says_what_it_does_and_what_its_ports_carry(text):
    opening = (
        "// Adds up the metrics of repetition nodes, times beta <= 1.\n//\n"
        "// 'Synthesis' keeps the sum in one register.\nmodule top__lane(\n"
    )
    ports = (
        "  // The node, which is held until it is taken.\n"
        "  // job__payload: [1:0] kind (0 = RATE_0, 1 = RATE_1, 2 = REPEAT), [5:2] metric (two's complement)\n"
        "  input  wire [5:0] job__payload,\n"
    )
    assert opening in text and ports in text
    assert text.isascii() and "`timescale" in text


def test_states_values_and_fields_have_names(text):
    for line in ("FSM_BUSY = 1'b1;", "fsm_state <= FSM_IDLE;", "job__payload__kind == KIND_REPEAT"):
        assert line in text


def test_identical_instances_share_a_module(text):
    assert re.findall(r"^module (\w+)", text, flags=re.MULTILINE) == ["top", "top__queue", "top__lane"]
    assert "top__lane lane_0 (" in text and "top__lane lane_1 (" in text


def test_dead_logic_is_gone_and_the_rest_is_clean(text, lint):
    assert "forgotten" not in text and "spare" not in text
    assert "watched" in text
    # An `ifndef of initial values may be nested in it.
    assert "watched" not in re.sub(rf"(?s)`ifdef {ASSERTIONS}(`ifndef.*?`endif|.)*?`endif", "", text)
    assert lint(text) == lint(text, f"-D{ASSERTIONS}") == {"DECLFILENAME": 1}


@pytest.mark.parametrize("is_defined", [False, True])
def test_an_assertion_prints_its_message_and_stops(icarus, text, tmp_path, is_defined):
    bench = """module bench;
      reg clk = 0;
      top dut(.clk(clk), .rst(1'b0), .valid(2'b10), .job(6'd0), .totals(), .taken());
      initial begin repeat (20) #1 clk = !clk; $display("survived"); end
    endmodule\n"""
    (tmp_path / "all.v").write_text(text + bench)
    subprocess.run(["iverilog", "-g2005", *[f"-D{ASSERTIONS}"] * is_defined, "all.v"], cwd=tmp_path, check=True)
    run = subprocess.run(["vvp", "a.out"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (run.returncode != 0, "survived" not in run.stdout) == (is_defined, is_defined)
    assert ('bench.dut.lane_1: assertion failed: 5 jobs are "100%" too many' in run.stdout) == is_defined


def test_a_chain_within_one_vector_is_no_loop(lint):
    def ripple(m, top):
        carries = Signal(5)
        m.d.comb += [carries[bit + 1].eq(carries[bit] ^ top.a[bit]) for bit in range(4)]
        m.d.comb += top.o.eq(carries)

    assert lint(to_verilog(Built({"a": In(4), "o": Out(5)}, ripple), "top")) == {"DECLFILENAME": 1}


def test_other_clock_domains():
    def count(m, top):
        m.domains.slow = slow = ClockDomain(clk_edge="neg", async_reset=True)
        m.d.comb += [slow.clk.eq(top.a[0]), slow.rst.eq(top.a[1])]
        m.d.slow += top.o.eq(top.o + 1)

    text = to_verilog(Built({"a": In(2), "o": Out(5)}, count), "top")
    assert "always @(negedge slow_clk or posedge slow_rst) begin\n    if (slow_rst) begin" in text


@pytest.mark.parametrize(
    ("fault", "error", "cause"),
    [
        (lambda m, top: m.d.comb.__iadd__(top.o.eq(top.o + 1)), CombinationalCycle, "signal o"),
        (lambda m, top: m.d.comb.__iadd__(top.a.eq(1)), DriverConflict, "Signal a"),
        (lambda m, top: setattr(m.submodules, "pll", Instance("PLL", o_o=top.o)), DlsclError, "foreign instance"),
    ],
)
def test_a_faulty_design_is_refused(fault, error, cause):
    with pytest.raises(error, match=cause):
        to_verilog(Built({"a": In(1), "o": Out(2)}, fault), "top")


def ram(*, depth, domain="sync", is_transparent=False, is_rom=False):
    def build(m, top):
        init = [row * 2654435761 >> 7 & 0x3FFFF for row in range(depth)] if is_rom else []
        rows = m.submodules.rows = memory.Memory(shape=18, depth=depth, init=init)
        writes = [] if is_rom else [rows.write_port(granularity=9 if domain == "sync" else None)]
        for write in writes:
            m.d.comb += [write.addr.eq(top.a[:10]), write.data.eq(top.b), write.en.eq(top.a[10:12])]
        read = rows.read_port(domain=domain, transparent_for=writes if is_transparent else [])
        m.d.comb += [read.addr.eq(top.a[12:22]), top.o.eq(read.data)]
        if domain == "sync":
            m.d.comb += read.en.eq(top.a[22])

    return build


@pytest.mark.slow
def test_yosys_infers_memories_multipliers_and_carry_chains(tmp_path):
    builds = {
        "lut_ram": ram(depth=16, domain="comb"),
        "block_ram": ram(depth=1024),
        "transparent": ram(depth=1024, is_transparent=True),
        "rom": ram(depth=1024, is_rom=True),
        "product": lambda m, top: m.d.comb.__iadd__(top.o.eq(top.a[:17].as_signed() * top.b[:16])),
        "sum": lambda m, top: m.d.comb.__iadd__(top.o[:18].eq(top.a + top.b)),
    }
    ports = {"a": In(23), "b": In(18), "o": Out(33)}
    script = ""
    for name, build in builds.items():
        (tmp_path / f"{name}.v").write_text(to_verilog(Built(ports, build), name))
        script += f"design -reset\nread_verilog {name}.v\nsynth_ecp5 -top {name} -run :map_luts\n"
        script += f"tee -o {name}.json stat -json -top {name}\n"
    yowasp.yosys(script, tmp_path)
    cells = {
        name: json.loads((tmp_path / f"{name}.json").read_text())["design"]["num_cells_by_type"] for name in builds
    }
    assert cells["lut_ram"] == {"TRELLIS_DPR16X4": 5}
    assert cells["rom"] == {"DP16KD": 1}
    assert cells["block_ram"]["DP16KD"] == 1 and "TRELLIS_FF" not in cells["block_ram"]
    assert cells["transparent"]["DP16KD"] == 1 and cells["transparent"]["TRELLIS_FF"] >= 18
    assert cells["product"] == {"MULT18X18D": 1}
    assert cells["sum"]["CCU2C"] == 9
