import os
import re
import subprocess
import sys

import pytest

from dlscl import DlsclError, load_design
from dlscl_rtl import control_word, decoder_verilog, table_writes
from dlscl_rtl.export import BLOCKS, block_verilog
from dlscl_rtl.verilog import LINT_WAIVERS


def test_the_bytes_do_not_depend_on_the_process(small_design, tmp_path):
    script = "import sys, dlscl, dlscl_rtl; print(dlscl_rtl.decoder_verilog(dlscl.load_design(sys.argv[1])), end='')"
    env = {**os.environ, "PYTHONHASHSEED": "123"}
    other = subprocess.check_output([sys.executable, "-c", script, small_design], cwd=tmp_path, env=env, text=True)
    assert other == decoder_verilog(load_design(small_design))
    assert "\\" not in other and ".py" not in other


@pytest.mark.parametrize("preset", ["paper-l1", "fast-l8", "plus-l1"])
def test_presets_pass_lint(preset, lint):
    assert lint(decoder_verilog(load_design(preset))).keys() <= {*LINT_WAIVERS}


def test_a_small_design_has_few_warnings_with_no_waiver(small_design, lint):
    text = decoder_verilog(load_design(small_design))
    assert "lint_off" not in text and "always @*" not in text
    assert lint(text).total() <= 240  # a tenth of release 0.1.0's


def test_two_cores_and_their_blocks_share_a_project(small_design, lint):
    first, second = (load_design(small_design, {"hardware.name": name}) for name in ("left", "right"))
    text = decoder_verilog(first) + decoder_verilog(second) + "".join(block_verilog(first, block) for block in BLOCKS)
    names = re.findall(r"^module (\w+)", text, flags=re.MULTILINE)
    assert len(set(names)) == len(names)
    assert all(name.startswith(("left", "right")) for name in names)
    assert lint(text).keys() <= {*LINT_WAIVERS, "MULTITOP"}


def test_lint_can_fail(lint):
    assert lint("module top(input [3:0] a, output [1:0] b); assign b = a; endmodule\n")["WIDTHTRUNC"] == 1
    with pytest.raises(DlsclError, match="Verilator failed"):
        lint("module top(output b); assign b = ; endmodule\n")


def test_a_5g_code_changes_the_control_word_and_not_the_verilog(lint):
    uplink = load_design("nr-l2")
    downlink = load_design("nr-l2", ["code.nr=dci", "code.payload=4", "code.coded=36", "code.rnti=0x4601"])
    assert control_word(uplink) == 0x0000_0400_00BD_0802
    assert control_word(downlink) == 0x4601_0024_0004_0821
    assert control_word(load_design(downlink.to_dict(), ["decoder.guard=false"])) == 0x4601_0024_0004_0801
    verilog = decoder_verilog(uplink)
    assert decoder_verilog(downlink) == verilog
    assert lint(verilog).keys() <= {*LINT_WAIVERS}


@pytest.mark.parametrize(
    ("preset", "override", "cause"),
    [
        ("paper-l1", "arithmetic.kind=float", "for the model only"),
        ("paper-l1", "decoder.metric=dscf", "for the model only"),
        ("paper-l1", "decoder.list_size=16", "1, 2, 4 or 8"),
        ("fast-l8", "hardware.pes=4", "must not exceed hardware.pes"),
        ("nr-l2", "hardware.pes=64", "8, 16 or 32"),
    ],
)
def test_a_design_with_no_rtl_says_why(preset, override, cause):
    with pytest.raises(DlsclError, match=cause):
        decoder_verilog(load_design(preset, [override]))


@pytest.mark.parametrize("call", [control_word, table_writes])
def test_5g_calls_refuse_a_fixed_code(call):
    with pytest.raises(DlsclError, match="only a decoder for several codes"):
        call(load_design("paper-l1"))
