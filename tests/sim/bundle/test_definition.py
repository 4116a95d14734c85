"""The datasheet and the header define the code: an encoder that reads nothing else makes the model's frames."""

import re
import subprocess

import numpy as np
import pytest

from dlscl import encode, load_design
from dlscl_sim.bundle.rendering import render_files

CODES = {
    "the paper's": {},
    "no CRC": {"length": 16, "payload": 8, "crc": "none"},
    "a CRC of 32 bits": {"length": 64, "payload": 9, "crc": "crc32"},
    "systematic and bit-reversed": {"length": 64, "payload": 20, "systematic": True, "bit_reversed": True},
    "shortened, with a start value": {"length": 64, "payload": 9, "crc": "crc16", "crc_init": 0xFFFE, "coded": 50},
    "punctured": {"length": 32, "payload": 9, "crc": "crc6", "coded": 27, "rate_matching": "puncture"},
    "precoded": {"length": 32, "payload": 16, "crc": "none", "precoder": "1011011"},
    "a padded DCI": {"nr": "dci", "payload": 7, "coded": 108, "rnti": 0x4601},
    "parity checks": {"nr": "uci", "payload": 19, "coded": 230},
    "two odd segments": {"nr": "uci", "payload": 361, "coded": 1101},
    "the second stage of SCI": {"nr": "sci2", "payload": 35, "coded": 300},
}


@pytest.fixture(scope="module", params=CODES)
def described(request):
    design = load_design({"code": CODES[request.param], "decoder": {"list_size": 1, "nodes": "fast"}})
    return design, render_files(design, {})


def transform(u, length):
    ones = np.array([i for i, bit in u.items() if bit], int)
    return [int(np.sum(ones & j == j)) % 2 for j in range(length)]


class Reader:
    """Follows the steps under "The code"."""

    def __init__(self, datasheet):
        self.text = datasheet.partition("## The code")[2].partition("\n## ")[0]

    def number(self, pattern, default=0):
        found = re.search(pattern, self.text)
        return int(found[1], 0) if found else default

    def table(self, title, entry=r"\d+"):
        found = re.search(rf"(?m)^{title}\n((?:  .*\n)+)", self.text)
        return [int(value) for value in re.findall(entry, found[1])] if found else []

    def crc(self, message):
        bits = self.number(r"The CRC has (\d+) bits")
        if not bits:
            return []
        terms = re.search(r"divided by (.*)\.", self.text)[1].split(" + ")
        divisor = sum(1 << ({"1": 0, "D": 1}[term] if len(term) == 1 else int(term[2:])) for term in terms)
        rest = int("1" * self.number(r"(\d+) ones stand before") + "".join(map(str, message)), 2) << bits
        rest ^= self.number(r"starts at (0x[0-9a-f]+)") << len(message)
        while rest.bit_length() > bits:
            rest ^= divisor << rest.bit_length() - bits - 1
        return [int(bit) for bit in f"{rest ^ self.number(r'XOR the RNTI, (0x[0-9a-f]+)'):0{bits}b}"]

    def block(self, message):
        length = self.number(r"N = (\d+) bits")
        placed = dict(zip(self.table("POSITIONS"), message + self.crc(message), strict=True))
        if delays := self.table("DELAYS"):
            placed = {i: sum(placed.get(i - d, 0) for d in (0, *delays)) % 2 for i in range(length)}
        checks = {p: sum(placed.get(i, 0) for i in range(p - 5, -1, -5)) % 2 for p in self.table("PARITY")}
        x = transform(placed | checks, length)
        if "compute x = u·G again" in self.text:
            x = transform({position: x[position] for position in placed}, length)
        return [x[j] for j in self.table("SENT") or range(length)]

    def frame(self, payload):
        bits = [0] * self.number(r"Put (\d+) zeros before") + payload + [0] * self.number(r"and (\d+) zeros after")
        size = self.number(r"messages?,? of (\d+) bits")
        sent = [bit for start in range(0, len(bits), size) for bit in self.block(bits[start : start + size])]
        return sent + [0] * ("A zero ends the frame" in self.text)


def test_the_datasheet_alone_encodes_a_frame(described):
    design, files = described
    reader = Reader(files["dlscl_decoder.md"].decode())
    assert reader.frame(reader.table("PAYLOAD", r"\d")) == reader.table("FRAME", r"\d") != []
    for payload in np.random.default_rng(1).integers(0, 2, (3, reader.number(r"A = (\d+) payload bits"))):
        assert reader.frame(payload.tolist()) == encode(design, payload)[0].tolist()


# Encodes one block from the header's constants. C and c stand for their prefixes.
HEADER_ENCODER = """
#include <stdio.h>
#include "dlscl_decoder.h"
#ifndef C_CRC_MASK
#define C_CRC_MASK 0
#define C_CRC_LEADING_ONES 0
#else
#define C_CRC_INIT 0
#endif
int main(void) {
    static int u[C_LENGTH], x[C_LENGTH];
    const int message_bits = C_INFORMATION_BITS - C_CRC_BITS;
    uint64_t crc = 0;
    for (int i = -C_CRC_LEADING_ONES; i < C_INFORMATION_BITS; i++) {
        const int bit = i < 0 ? 1 : i < message_bits ? getchar() - '0' : 0;
        if (i >= 0) u[c_positions[i]] = bit;
        crc = crc << 1 | bit;
        if (i == C_CRC_BITS - 1) crc ^= C_CRC_INIT;
        if (crc >> C_CRC_BITS) crc ^= C_CRC_POLYNOMIAL;
    }
    for (int i = 0; i < C_CRC_BITS; i++) u[c_positions[C_INFORMATION_BITS - 1 - i]] = (crc ^ C_CRC_MASK) >> i & 1;
    for (int i = 0; i < C_LENGTH; i++)
        for (int j = 0; j < C_LENGTH; j++) x[j] ^= u[i] && (i & j) == j;
#ifdef HAS_SENT
    for (size_t k = 0; k < sizeof c_sent / sizeof *c_sent; k++) putchar('0' + x[c_sent[k]]);
#else
    for (int j = 0; j < C_LENGTH; j++) putchar('0' + x[j]);
#endif
    return 0;
}
"""


@pytest.mark.parametrize(
    "described", ["the paper's", "no CRC", "shortened, with a start value", "a padded DCI"], indirect=True
)
def test_the_header_alone_encodes_a_frame(described, tmp_path):
    design, files = described
    header, prefix = files["dlscl_decoder.h"].decode(), "dlscl_decoder_example_" if design.code.nr else "dlscl_decoder_"
    (tmp_path / "dlscl_decoder.h").write_text(header)
    (tmp_path / "main.c").write_text(re.sub(r"\bc_", prefix, re.sub(r"\bC_", prefix.upper(), HEADER_ENCODER)))
    subprocess.run(["cc", "-std=c99", *["-DHAS_SENT"] * ("_sent[" in header), "main.c"], cwd=tmp_path, check=True)
    payload = np.random.default_rng(2).integers(0, 2, design.scheme.payload_bits)
    padding = sum(map(int, re.findall(r"_TRAILING_ZEROS (\d+)", header)))
    sent = subprocess.check_output([tmp_path / "a.out"], input="".join(map(str, payload)) + "0" * padding, text=True)
    assert list(map(int, sent)) == encode(design, payload)[0].tolist()
