"""Small `[code]` tables with a CRC that use every feature of a plain code, alone and together."""

_BASE = {"payload": 14, "crc": "crc6"}
PLAIN_CODES = {
    name: _BASE | keys
    for name, keys in {
        "shortened": {"coded": 45},
        "punctured": {"coded": 51, "rate_matching": "puncture", "crc_init": 0x2B},
        "repeated": {"length": 32, "coded": 75, "rate_matching": "repeat"},
        "systematic shortened": {"coded": 40, "systematic": True, "bit_reversed": True, "crc_init": 0x3F},
        "systematic punctured": {"coded": 41, "systematic": True, "bit_reversed": True, "rate_matching": "puncture"},
        "own pattern": {"length": 32, "pattern": [*range(31, 4, -1), 9, 9, 20, 2], "rate_matching": "puncture"},
        "own shortening": {"length": 64, "pattern": [i for i in range(64) if i % 4 != 3] + [0]},
        "own order": {"length": 32, "pattern": [5 * i % 32 for i in range(32)]},
        "PAC": {"length": 64, "payload": 26, "reliability": "rm", "precoder": "1011011", "crc_init": 5},
        "shortened PAC": {"coded": 27, "reliability": "pw", "precoder": "0o33", "bit_reversed": True},
        "punctured PAC": {"coded": 50, "rate_matching": "puncture", "reliability": "bec", "precoder": "1101" * 8},
    }.items()
}
