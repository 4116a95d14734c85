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
    bench.serve(port.entry, table_entries(p, code).__getitem__, port.position)


def serve_tree(bench, block, p, code):
    """Answers a block's `tree` and `nodes`."""
    bench.drive(block.tree, length=code.length, first=first_node(node_table(p, code)))
    serve_nodes(bench, block.nodes, p, code)


def serve_crc(bench, port, p, code):
    bench.set(port.target, code.check_target)
    bench.serve(port.columns, check_columns(p, code).__getitem__, port.word)


def payload_rows(positions, lanes, *, first_lane=0, padding=()):
    """The rows of a block whose payload lies at `positions`, and begins on `first_lane`."""
    places = [None] * first_lane + list(positions)
    groups = [places[start : start + lanes] for start in range(0, len(places), lanes)]
    rows = [
        {"positions": [at or 0 for at in group], "used": mask(at is not None for at in group), "is_padding": 0}
        for group in groups
    ]
    rows = [{"positions": [at], "used": 1, "is_padding": 1} for at in padding] + rows
    return [row | {"last": row is rows[-1]} for row in rows]


def meaning_of(rows):
    """Rows without the positions of their unused lanes."""
    return [
        row | {"positions": [at for lane, at in enumerate(row["positions"]) if row["used"] >> lane & 1]} for row in rows
    ]


async def read_table(bench, port, entry, addresses):
    """Rows of a table of the code that begins at `entry`."""
    values = []
    for address in addresses:
        bench.drive(port, enable=1, entry=entry, address=address)
        await bench.tick()
        values.append(bench.get(port.value))
    return values
