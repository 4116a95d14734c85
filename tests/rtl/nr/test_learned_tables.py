"""The learned tables that a host loads into a 5G core."""

from dlscl.decoding.inversion_costs import DOUBT_ENTRIES
from dlscl_rtl.nr.learned_tables import BetaRam, CostRam, Directory
from dlscl_rtl.nr.table_map import COST_ROWS, DIRECTORY, DIRECTORY_CODE, DIRECTORY_TABLE, ROW_ENTRY, ROW_HEADER, ROWS
from dlscl_rtl.sizing import strategy_of
from tests.rtl.bench import only, simulate
from tests.rtl.designs import design
from tests.rtl.nr.codes import key_of


async def write(bench, block, address, word):
    await bench.pulse(block.writes, {"address": address, "data": word})


def test_directory_finds_the_first_enabled_entry():
    block, code = Directory(), key_of("uci", 20, 64)
    entries = {0: code | {"enable": 0}, 1: code | {"channel": 1}, 2: code | {"coded": 65}, 5: code, 7: code}

    @simulate(block)
    async def _(bench):
        for number, entry in entries.items():
            table = {"first_row": number, "channel": entry["channel"], "enable": entry.get("enable", 1)}
            await write(
                bench,
                block,
                DIRECTORY + 8 * number,
                DIRECTORY_CODE.const(only(entry, "payload", "coded")).as_bits(),
            )
            await write(bench, block, DIRECTORY + 8 * number + 4, DIRECTORY_TABLE.const(table).as_bits())
        for key, expected in [
            (code, (1, 5)),
            (entries[1], (1, 1)),
            (code | {"payload": 21}, (0, 0)),
            (entries[2], (1, 2)),
        ]:
            bench.set(block.key, key)
            await bench.tick(2)
            found = bench.get(block.found)
            assert (found.enable, found.first_row) == expected


def test_beta_ram_serves_a_loaded_table_or_the_identity():
    mac = strategy_of(design(nr="uci", retries=2)).mac
    block, first_row = BetaRam(mac), mac.rows - 2
    entries = [{"index": 5, "factor": -3}, {"index": 511, "factor": 4095}]
    headers = [{"position": 700, "closes": 0, "final": 0}, {"position": 700, "closes": 1, "final": 0}]

    @simulate(block)
    async def _(bench):
        async def row(address):
            bench.set(block.table.address, address)
            await bench.tick()
            return bench.get(block.table.row)

        for number, header in enumerate(headers, first_row):
            words = [ROW_HEADER.const(header), *map(ROW_ENTRY.const, entries)]
            for place, word in enumerate(words):
                await write(bench, block, ROWS + 4 * (2 * mac.lanes * number + place), word.as_bits())
        await write(bench, block, 4 * 2 * mac.lanes * first_row, 0)  # below the rows
        bench.set(block.entry, {"enable": 1, "first_row": first_row, "clip": 20})
        assert await row(0) == headers[0] | {"entries": entries}
        assert await row(1) == headers[1] | {"entries": entries, "final": 1}  # the RAM ends here
        assert bench.get(block.table.clip) == 20

        bench.drive(block, entry={}, count=2, position=21)
        identity = {"position": 21, "closes": 1, "entries": [{"index": 10, "factor": 0}, {"index": 10, "factor": 1}]}
        assert [await row(0), await row(1)] == [identity | {"final": 0}, identity | {"final": 1}]
        assert bench.get(block.table.clip) == 2**mac.magnitude_bits - 1


def test_cost_ram_serves_loaded_costs_or_the_untrained():
    strategy, untrained = strategy_of(design(nr="uci", retries=2, strategy="prune")), range(50, 50 + DOUBT_ENTRIES)
    block, first_row = CostRam(strategy.parameters, strategy.costs, untrained), 100

    @simulate(block)
    async def _(bench):
        await write(bench, block, ROWS + 4 * (first_row + 3), 33)
        await write(bench, block, ROWS + 4 * (first_row + DOUBT_ENTRIES + 1023), 44)
        await write(bench, block, ROWS + 4 * (first_row + 3 + COST_ROWS), 55)  # past the end
        bench.drive(block.table, whole_gap=3, position=1023)
        for enable, expected in [(1, (33, 44)), (0, (untrained[3], 0))]:
            bench.set(block.entry, {"enable": enable, "first_row": first_row})
            await bench.tick()
            assert (bench.get(block.table.penalty), bench.get(block.table.offset)) == expected
