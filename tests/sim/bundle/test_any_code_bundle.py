"""The bundles of designs with rate matching, and of those whose codes a host loads."""

import ctypes
import re
import subprocess

import numpy as np
import pytest

from dlscl import load_design
from dlscl_rtl import control_word, table_writes
from dlscl_rtl.verilog import NO_INITIAL_VALUES
from dlscl_sim import generate
from scripts.signoff.plain_codes import random_plain_codes
from tests.sim.bundle.test_bundle import assert_passes, datasheet_command

CODE = {"length": 32, "payload": 9, "crc": "crc6", "crc_init": 0x2B, "coded": 27, "rate_matching": "puncture"}
FIXED = {"code": CODE, "decoder": {"list_size": 1, "nodes": "fast"}, "hardware": {"pes": 8}}
LOADED = {"hardware.codes": 2, "hardware.max_length": 64}
MODES = (None, "shorten", "puncture", "repeat")

# With pointers as plain arguments, the test needs no copy of the header's struct.
HOST = """
#include "dlscl_encoder.h"
uint32_t writes[DLSCL_ENCODER_MOST_WRITES][2];
int control(int entry, int retries) { return dlscl_encoder_control((uint8_t)entry, (uint8_t)retries); }
int example(void) { return dlscl_encoder_code_writes(&dlscl_encoder_example, 0, writes); }
int load(unsigned entry, unsigned length, const uint8_t *frozen, unsigned crc_bits, uint32_t polynomial, uint32_t start,
         int systematic, unsigned coded, int mode, const uint16_t *pattern) {
    const struct dlscl_encoder_code code = {length, frozen, crc_bits, polynomial, start, systematic, coded,
                                            (enum dlscl_encoder_rate_matching)mode, pattern};
    return dlscl_encoder_code_writes(&code, entry, writes);
}
"""


class Host:
    """The header of the encoder of `flex-l2`, compiled."""

    def __init__(self, folder):
        self.design = load_design("flex-l2", {"code.coded": 900, "code.rate_matching": "puncture", "code.crc_init": 7})
        generate(self.design, folder, encoder=True)
        (folder / "host.c").write_text(HOST)
        strict = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
        subprocess.run(["c++", "-x", "c++", *strict, "-fsyntax-only", "host.c"], cwd=folder, check=True)
        subprocess.run(
            ["cc", "-std=c99", *strict, "-shared", "-fPIC", "-o", "host.so", "host.c"], cwd=folder, check=True
        )
        self.library, header = ctypes.CDLL(str(folder / "host.so")), (folder / "dlscl_encoder.h").read_text()
        self.errors = {int(number): name for name, number in re.findall(r"_ERROR_(\w+) = (-\d+)", header)}

    def outcome(self, count):
        """The writes, or the name of the error."""
        if count < 0:
            return self.errors[count]
        return [tuple(pair) for pair in (ctypes.c_uint32 * 2 * count).in_dll(self.library, "writes")]

    def load(self, design, **changes):
        code, crc = design.code, design.scheme.crc
        fields = {"entry": 0, "length": design.polar.length, "frozen": ~design.polar.is_information}
        fields |= {"crc_bits": crc.bits, "polynomial": crc.polynomial ^ 1 << crc.bits, "start": code.crc_init}
        fields |= {"systematic": code.systematic, "coded": design.scheme.coded_bits * bool(code.coded or code.pattern)}
        fields |= {"mode": MODES.index(code.rate_matching), "pattern": code.pattern and design.scheme.sources}
        fields |= changes
        for name, kind in (("frozen", np.uint8), ("pattern", np.uint16)):
            fields[name] = None if fields[name] is None else np.array(fields[name], kind).tobytes()
        return self.outcome(self.library.load(*fields.values()))


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    return Host(tmp_path_factory.mktemp("host"))


def test_the_header_gives_the_writes_and_the_control_word_of_python(host):
    build = load_design("flex-l2", {"decoder.retries": 0})
    codes = random_plain_codes(np.random.default_rng(0), load_design(build, {"hardware.max_length": 1024}), 40)
    codes += [load_design(build, {"code.length": 4096, "code.payload": 4096, "code.crc": "none"})]
    codes += [
        load_design(build, {"code.length": 4096, "code.crc": "crc32", "code.systematic": True, "code.coded": 4000})
    ]
    for number, design in enumerate(codes):
        assert host.load(design, entry=number % 8) == table_writes(design, entry=number % 8), design.code
    assert host.outcome(host.library.example()) == table_writes(host.design)
    assert host.library.control(5, host.design.decoder.retries) == control_word(host.design, entry=5)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"entry": 8}, "ENTRY"),
        *(({"length": length}, "LENGTH") for length in (0, 4, 12, 8192)),
        ({"frozen": None}, "LENGTH"),
        *((change, "CRC") for change in ({"crc_bits": 33}, {"polynomial": 0xB}, {"polynomial": 2}, {"start": 8})),
        ({"frozen": [1] * 5 + [0] * 3}, "PAYLOAD"),
        ({"coded": 3, "mode": 2}, "PAYLOAD"),
        *(({"coded": coded, "mode": mode}, "PATTERN") for coded, mode in [(9, 1), (9, 2), (7, 3), (513, 0), (8, 4)]),
        *(({"coded": 5, "pattern": [3, 5, 6, 7, last]}, "PATTERN") for last in (8, 4)),
        ({"coded": 7}, "SHORTENED"),
        ({"frozen": [1, 0, 1, 1, 1, 0, 0, 0], "systematic": 1}, "SYSTEMATIC"),
    ],
    ids=str,
)
def test_the_header_refuses_a_code_that_cannot_be(host, changes, error):
    design = load_design("flex-l2", {"code.length": 8, "code.payload": 1, "code.crc": "0xB"})
    assert host.load(design, **changes) == error


@pytest.mark.parametrize("role", ["decoder", "encoder"])
@pytest.mark.parametrize("keys", [{}, LOADED], ids=["fixed", "loaded"])
def test_the_testbench_passes_with_no_initial_values(keys, role, icarus, tmp_path):
    generate(load_design(FIXED, keys), tmp_path, encoder=role == "encoder")
    sources = [f"tb/dlscl_{role}_tb.v", f"dlscl_{role}.v"]
    subprocess.run(["iverilog", "-g2005", f"-D{NO_INITIAL_VALUES}", "-o", "bench", *sources], cwd=tmp_path, check=True)

    def run():
        return subprocess.run(["vvp", "bench", "+frames=3"], cwd=tmp_path, capture_output=True, text=True, check=False)

    assert_passes(run())
    if keys:
        assert "| `0x48` | `code_close` |" in (tmp_path / f"dlscl_{role}.md").read_text()
        writes = (tables := tmp_path / f"tb/dlscl_{role}_tables.hex").read_text().split()
        tables.write_text("\n".join([*writes[:2], f"{int(writes[2], 16) ^ 1:x}", *writes[3:]]) + "\n")
        assert re.search(r"FAIL: write \d+ was refused", run().stdout)
    if role == "decoder":
        assert datasheet_command(tmp_path, "cc -std=c99").returncode == 0
        assert_passes(datasheet_command(tmp_path, "dlscl decode"))
