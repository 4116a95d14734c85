"""Answers a block's questions about a code, as the ROMs of a decoder do."""

import numpy as np

from dlscl_rtl.spec.node_table import first_node, node_table
from tests.rtl.bench import mask


def table_entries(p, code):
    return [{"kind": rule.kind, "stage": size.bit_length() - 1} for rule, size in node_table(p, code)]


def check_columns(p, code):
    """For each word of u and each bit of the CRC, the lanes that feed it."""
    columns = np.zeros(code.length, int)
    columns[code.information] = code.check_columns
    return [[mask(word >> bit & 1) for bit in range(p.check_bits)] for word in columns.reshape(-1, p.pes)]


def serve_nodes(bench, port, p, code):
    bench.drive(port, length=code.length, first=first_node(node_table(p, code)))
    bench.serve(port.entry, table_entries(p, code).__getitem__, port.position)


def serve_crc(bench, port, p, code):
    bench.set(port.target, code.check_target)
    bench.serve(port.columns, check_columns(p, code).__getitem__, port.word)


def serve_positions(bench, port, positions):
    """`positions[table]` lists where in u a block's bits lie."""
    lanes = len(port.row)

    def row(table, address):
        return [{"position": each, "used": 1} for each in positions[table][address * lanes :][:lanes]]

    bench.serve(port.row, row, port.table, port.address, enable=port.enable)


def serve_bits(bench, port, bits):
    """`bits()` is the u of the block that was delivered last."""
    bench.serve(
        port.bits, lambda positions: mask(bits()[each] for each in positions), port.positions, enable=port.enable
    )
