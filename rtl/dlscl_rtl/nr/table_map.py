"""Where a host writes the learned tables of 5G codes, and in what form."""

from amaranth.lib import data

DIRECTORY, DIRECTORY_ENTRIES = 0x100, 8
ROWS = 0x80000
DIRECTORY_CODE = data.StructLayout({"payload": 16, "coded": 16})
DIRECTORY_TABLE = data.StructLayout({"first_row": 12, "clip": 16, "channel": 2, "reserved": 1, "enable": 1})
ROW_HEADER = data.StructLayout({"position": 10, "closes": 1, "final": 1})
ROW_ENTRY = data.StructLayout({"index": 10, "factor": 22})
COST_ROWS = 4096
