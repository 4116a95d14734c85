"""The encoder's bundle, as someone with no Python uses it."""

import shutil
import subprocess

import pyslang
import pytest

from dlscl import load_design
from dlscl_rtl.verilog import NO_INITIAL_VALUES
from dlscl_sim import generate
from tests.sim.bundle.test_bundle import TESTBENCH_COMMANDS, assert_passes, datasheet_command, datasheet_commands

CODES = {
    "fixed": {"length": 64, "payload": 21, "crc": "crc11", "systematic": True},
    "5g": {"nr": "dci", "payload": 12, "coded": 60, "rnti": 0x4601},
}


@pytest.fixture(scope="module", params=CODES)
def bundle(request, tmp_path_factory):
    """Its decoder could not be built, and would give results in any order. The encoder does not care."""
    tables = {"code": CODES[request.param], "decoder": {"list_size": 3}, "hardware": {"in_order": False}}
    folder = tmp_path_factory.mktemp("encoder")
    generate(load_design(tables), folder, encoder=True)
    return folder


def test_every_command_of_the_datasheet_runs(bundle, icarus, tmp_path):
    folder, tested = shutil.copytree(bundle, tmp_path / "ip"), [*TESTBENCH_COMMANDS.values(), "dlscl generate"]
    assert [line for line in datasheet_commands(folder) if not any(words in line for words in tested)] == []
    is_fixed = "control word" not in (folder / "dlscl_encoder.md").read_text().partition("## Timing")[2]
    for tool in TESTBENCH_COMMANDS if is_fixed else ["iverilog"]:
        assert_passes(datasheet_command(folder, TESTBENCH_COMMANDS[tool]))
    (folder / "dlscl_encoder.v").unlink()
    assert datasheet_command(folder, "dlscl generate").returncode == 0
    assert (folder / "dlscl_encoder.v").read_bytes() == (bundle / "dlscl_encoder.v").read_bytes()


def test_it_needs_no_initial_values_and_its_testbench_can_fail(bundle, icarus, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "ip")
    sources = ["tb/dlscl_encoder_tb.v", "dlscl_encoder.v"]
    subprocess.run(["iverilog", "-g2012", f"-D{NO_INITIAL_VALUES}", "-o", "bench", *sources], cwd=folder, check=True)

    def run():
        return subprocess.run(["vvp", "bench", "+frames=3"], cwd=folder, capture_output=True, text=True, check=False)

    assert_passes(run())
    first, *others = (folder / "tb/dlscl_encoder_expected.hex").read_text().split()
    (folder / "tb/dlscl_encoder_expected.hex").write_text("\n".join([f"{int(first, 16) ^ 1:x}", *others]) + "\n")
    assert "FAIL: result beat 0" in run().stdout


def test_slang_and_a_c_compiler_accept_it(bundle):
    compilation = pyslang.ast.Compilation()
    for path in ("dlscl_encoder.v", "tb/dlscl_encoder_tb.v"):
        compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromFile(str(bundle / path)))
    assert not [each for each in compilation.getAllDiagnostics() if each.isError()]
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", "dlscl_encoder.h"], cwd=bundle, check=True)


def test_both_bundles_share_a_folder_and_a_block_is_refused(command, small_design, tmp_path):
    assert command("generate", small_design, "--set", "hardware.name=link", "-o", "ip")[0] == 0
    before = {path: path.read_bytes() for path in (tmp_path / "ip").rglob("*.*")}
    status, out, _ = command("generate", small_design, "--set", "hardware.name=link", "--encoder", "-o", "ip")
    assert (status, out.splitlines()[0]) == (0, "ip/link_encoder.v")
    assert {path: path.read_bytes() for path in before} == before
    status, _, err = command("generate", small_design, "--encoder", "--block", "sorter")
    assert status == 2 and "either for a block or for the encoder" in err
