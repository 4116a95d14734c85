"""What Quartus needs of the Verilog. Quartus itself is not run."""

import json
import re

import pytest
from amaranth import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl import load_design
from dlscl_rtl import decoder_verilog
from dlscl_rtl.verilog import to_verilog
from dlscl_sim import generate
from dlscl_sim.synthesis import yowasp


class Table(wiring.Component):
    def __init__(self, depth, init=(), *, is_written=True, domains=("sync",)):
        self.ram, self.is_written, self.domains = memory.Memory(shape=4, depth=depth, init=init), is_written, domains
        super().__init__({"row": In(14), "data": In(4), "o": Out(4 * len(domains))})

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = self.ram
        if self.is_written:
            write = self.ram.write_port()
            m.d.comb += [write.addr.eq(self.row), write.data.eq(self.data), write.en.eq(1)]
        for number, domain in enumerate(self.domains):
            read = self.ram.read_port(domain=domain)
            m.d.comb += [read.addr.eq(~self.row), self.o.word_select(number, 4).eq(read.data)]
        return m


def as_quartus_reads(verilog):
    return re.sub(r"(?s)// synthesis translate_off.*?// synthesis translate_on", "", verilog)


@pytest.mark.parametrize("is_written", [False, True])
def test_short_loops_fill_a_deep_memory(is_written):
    verilog = to_verilog(Table(10_000, is_written=is_written), "top")
    loops = [range(int(first), int(stop)) for first, stop in re.findall(r"for \(\w+ = (\d+); \w+ < (\d+);", verilog)]
    assert max(map(len, loops)) <= 5000
    assert [row for loop in loops for row in loop] == list(range(10_000))


def test_only_a_memory_with_contents_has_initial_values_in_synthesis():
    assert "initial" not in as_quartus_reads(to_verilog(Table(8), "top")).partition("module")[2]
    assert "ram[1] = 4'd5;" in as_quartus_reads(to_verilog(Table(8, [0, 5]), "top"))
    assert "initial" in as_quartus_reads(to_verilog(Table(8, is_written=False), "top")).partition("module")[2]


def test_a_ram_is_marked_in_both_spellings_if_all_its_reads_are_clocked():
    assert '(* no_rw_check, ramstyle = "no_rw_check" *)' in to_verilog(Table(8), "top")
    assert "no_rw_check" not in to_verilog(Table(8, domains=("sync", "comb")), "top")


def test_plus_l1_keeps_its_rams_out_of_flip_flops(tmp_path):
    (tmp_path / "design.v").write_text(decoder_verilog("plus-l1"))
    script = "read_verilog design.v\nsynth_intel_alm -top dlscl_decoder -run :map_luts\ntee -o cells.json stat -json\n"
    yowasp.yosys(script, tmp_path)
    cells = json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]
    assert cells["MISTRAL_FF"] < 2200 and cells["MISTRAL_MLAB"] > 0


@pytest.mark.parametrize("encoder", [False, True])
def test_the_verilog_2005_files_use_no_task_of_systemverilog(small_design, tmp_path, encoder):
    generate(load_design(small_design), tmp_path, encoder=encoder)
    names = re.findall(r"- (\S+): {file_type: verilogSource-2005}", next(tmp_path.glob("*.core")).read_text())
    assert len(names) == 2
    for name in names:
        assert not re.search(r"\$(fatal|error|warning|info)\b", (tmp_path / name).read_text())
