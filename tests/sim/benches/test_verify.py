"""`verify` must be able to fail, and must say why."""

import json
import os
import re
import subprocess
import sys

import pytest

from dlscl import load_design
from dlscl_rtl import decoder_verilog
from dlscl_rtl.export import BLOCKS, block_verilog
from dlscl_sim import verify_block
from dlscl_sim.benches.launch import run_bench
from dlscl_sim.benches.verilator import build_simulator
from dlscl_sim.synthesis.flow import without_comments


@pytest.fixture(scope="module")
def verilog(small_design):
    return decoder_verilog(load_design(small_design))


def changed(text, module, old, new):
    """`text` with the first `old` in `module` replaced."""
    text = without_comments(text)
    start = re.search(rf"^module \w*{module}\b", text, flags=re.MULTILINE).start()
    # The loop that gives a RAM its initial values is no logic.
    at = re.compile(rf"^(?!.*for \().*?({re.escape(old)})", re.MULTILINE).search(text, start).start(1)
    return text[:at] + new + text[at + len(old) :]


def test_a_sound_file_passes_however_it_was_saved(command, small_design, verilog, tmp_path):
    path = tmp_path / 'it\'s a "core" $(here).v'
    path.write_bytes(verilog.replace("\n", "\r\n").encode("utf-16"))
    status, out, _ = command("verify", small_design, "--verilog", path, "--frames", 30, "--json")
    report = json.loads(out)
    assert (status, report["frames"], report["mismatches"]) == (0, 30, 0)
    assert {"first_attempt", "mean", "worst", "sustained"} <= report["cycles"].keys()


def test_one_changed_operator_is_found_saved_and_replayed(command, small_design, verilog, tmp_path):
    (tmp_path / "bad.v").write_text(changed(verilog, "pe_tree__row", " < ", " > "))
    status, out, _ = command("verify", small_design, "--verilog", "bad.v", "--frames", 40)
    assert status == 1
    assert re.search(r"frame \d+ \(isolated\), field (payload|crc_ok|attempts|flips)", out)
    assert re.search(r"first node that differs: attempt 1, the \w+ node of \d bits at position \d+: the model's", out)

    replay = ("verify", small_design, "--llrs", "build/small-mismatch.txt", "--json")
    status, out, _ = command(*replay, "--verilog", "bad.v", "--waveform", "bad.vcd")
    assert (status, json.loads(out)["mismatches"]) == (1, 1)
    assert "fsm_state" in (tmp_path / "bad.vcd").read_text()
    assert command(*replay)[0] == 0


def test_a_fault_behind_the_tree_is_not_blamed_on_a_node(command, small_design, verilog, tmp_path):
    """The noise is strong, so that the nodes of retries are compared too."""
    (tmp_path / "bad.v").write_text(changed(verilog, "gather", "bits__bits & fetched", "~bits__bits & fetched"))
    status, out, _ = command("verify", small_design, "--verilog", "bad.v", "--frames", 3, "--ebn0", -9, "--json")
    report = json.loads(out)
    assert (status, report["retried"]) == (1, 3)
    assert report["first_node"].startswith("none: every node agrees")


def test_a_decoder_that_never_answers_fails(command, small_design, verilog, tmp_path):
    (tmp_path / "mute.v").write_text(
        re.sub(r"(assign m_axis_tvalid = )", r"\g<1>1'b0 & ", verilog.replace("(m_axis_tvalid)", "()"))
    )
    status, out, _ = command("verify", small_design, "--verilog", "mute.v", "--json")
    report = json.loads(out)
    assert (status, report["frames"]) == (1, 0)
    assert "hung" in report["details"][0]["rtl"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot read"),
        ("module other(input clk); endmodule", "no module dlscl_decoder"),
        ("module dlscl_decoder(input clk); assign = ; endmodule", "syntax error"),
        ("module dlscl_decoder(input clk, input rst); endmodule", "no port s_axis_tvalid"),
    ],
)
def test_a_file_that_is_no_decoder_is_bad_input(command, small_design, tmp_path, text, cause):
    if text:
        (tmp_path / "top.v").write_text(text)
    status, out, err = command("verify", small_design, "--verilog", "top.v", "--frames", 2, "--json")
    assert (status, out) == (2, "")
    assert cause in err


def test_no_frames_is_a_failure(command, small_design, verilog, tmp_path):
    (tmp_path / "empty.txt").touch()
    assert command("verify", small_design, "--frames", 0)[0] == 2
    assert command("verify", small_design, "--llrs", "empty.txt")[0] == 2
    simulator = build_simulator(verilog, "dlscl_decoder")
    assert not run_bench(simulator, "dlscl_decoder", "dlscl_sim.benches", {}, tmp_path)


def test_two_runs_share_a_cache_whose_path_has_spaces_and_quotes(small_design, tmp_path):
    folder = tmp_path / "my 'cache' \"dir\" $(x), y"
    folder.mkdir()
    words = [sys.executable, "-m", "dlscl_cli", "verify", small_design, "--frames", "5", "--json"]
    env = {**os.environ, "DLSCL_CACHE": str(folder), "TMPDIR": str(folder)}
    runs = [subprocess.Popen(words, cwd=folder, env=env, stdout=subprocess.PIPE) for _ in range(2)]
    assert [json.loads(run.communicate()[0])["mismatches"] for run in runs] == [0, 0]
    assert len(list(folder.glob("verilator/*/simulator"))) == 1


@pytest.mark.parametrize("block", BLOCKS)
def test_block_equals_its_model_function(block):
    report = verify_block(load_design("paper-l8", {"hardware.pes": 4}), block)
    assert report.details == []
    assert report.cases >= 20


@pytest.mark.parametrize(
    ("block", "old", "new"),
    [("pe_tree", " < ", " > "), ("sorter", " - ", " + "), ("mac", " < ", " > "), ("argmin", " < ", " <= ")],
)
def test_a_block_bench_finds_a_changed_operator(command, tmp_path, block, old, new):
    overrides = ["hardware.pes=2", "decoder.list_size=2"]
    text = block_verilog(load_design("paper-l1", overrides), block)
    (tmp_path / "bad.v").write_text(changed(text, "", old, new))
    options = [word for override in overrides for word in ("--set", override)]
    assert command("verify", "paper-l1", *options, "--block", block, "--verilog", "bad.v")[0] == 1
