"""The cocotb benches of single blocks. Each draws cases with ties and saturation, and asks the model for the answer."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import cocotb
import numpy as np
from amaranth.lib import data
from cocotb.triggers import Timer

from dlscl.decoding.flip_metrics import beta_metric, smallest
from dlscl.decoding.sorter import prune
from dlscl.design.loading import load_design
from dlscl_rtl.retry.mac import SparseMac
from dlscl_rtl.retry.strategy import Flips
from dlscl_rtl.sizing import core_parameters, strategy_of
from dlscl_rtl.spec import layouts


@dataclass
class TreeCycle:
    """One step of the PE tree, with what it needs in its read cycle and in the cycle after."""

    step: dict[str, Any]
    owners: np.ndarray
    channel: np.ndarray
    bits: np.ndarray
    lanes: slice
    expected: np.ndarray


class BlockBench:
    """Steps the clock by hand, since each bench looks at every cycle anyway."""

    def __init__(self, dut: Any, plan: dict[str, Any]) -> None:
        self.dut, self.design = dut, load_design(plan["design"])
        self.core, self.rng = core_parameters(self.design), np.random.default_rng(plan["seed"])
        self.differences: list[str] = []

    async def settle(self, **inputs: int) -> None:
        for port, value in inputs.items():
            if hasattr(self.dut, port):  # a port of no bits does not exist
                getattr(self.dut, port).value = int(value)
        await Timer(1, "ns")

    async def tick(self, **inputs: int) -> None:
        await self.settle(clk=0, **inputs)
        await self.settle(clk=1)

    def expect(self, what: str, rtl: Any, model: Any) -> None:
        if not np.array_equal(rtl, model):
            self.differences.append(f"{what}: model {np.asarray(model).tolist()}, RTL {np.asarray(rtl).tolist()}")

    def draw(self, low: int, high: int, size: Any) -> np.ndarray:
        """Values from `low` to `high`: spread out, or crowded on a few with the limits among them."""
        if self.rng.random() < 0.5:
            return self.rng.integers(low, high + 1, size)
        return self.rng.choice([low, high, high - 1, max(low, 0), int(self.rng.integers(low, high + 1))], size)

    async def sorter(self) -> None:
        size, bits = self.core.list_size, self.core.metric_bits + 1
        count = int(self.rng.choice([size, size, size, int(self.rng.integers(1, size + 1))]))
        limit, empty = (1 << bits - 1) - 1, [(1 << bits) - 1] * (size - count)
        incumbents = self.draw(0, limit, count)
        challengers = np.minimum(incumbents + self.draw(0, limit, count), limit)
        await self.tick(incumbents=_pack([*incumbents, *empty], bits), challengers=_pack([*challengers, *empty], bits))
        rivals, beaten = _unpack(self.dut.rivals, size), _unpack(self.dut.beaten, size)
        kept = [count + rivals[slot].bit_length() - 1 if beaten[slot] else slot for slot in range(size)]
        filled = [entry for slot, entry in enumerate(kept) if slot < count or beaten[slot]]
        self.expect(f"survivors of {incumbents} and {challengers}", filled, prune(incumbents, challengers, size)[0])
        self.expect("winners", beaten, [rival * bool(won) for rival, won in zip(rivals, beaten, strict=True)])

    async def argmin(self) -> None:
        ranking = cast(Flips, strategy_of(self.design)).mac
        entry = data.StructLayout({"key": ranking.key, "tag": self.core.stages})
        top = 1 << ranking.sum_bits - 1
        keys = self.draw(-top, top - 1, self.rng.integers(1, min(3 * self.core.retries, self.core.length) + 1))
        await self.tick(clear=1, i__valid=0)
        for tag, key in enumerate(keys.tolist()):
            while self.rng.random() < 0.2:
                await self.tick(clear=0, i__valid=0)
            await self.tick(clear=0, i__valid=1, i__payload=entry.const({"key": key, "tag": tag}).as_bits())
        order: list[int] = []
        for rank in range(self.core.retries):
            await self.tick(i__valid=0, rank=rank)
            order += [entry.from_bits(int(self.dut.o.value)).tag] * int(self.dut.found.value)
        self.expect(f"order of {keys}", order, smallest(keys, self.core.retries))

    async def mac(self) -> None:
        flips = cast(Flips, strategy_of(self.design))
        design, ranking, table = self.design, flips.mac, flips.beta_table(self.design)
        rows = [ranking.row.const(row).as_bits() for row in table.rows(ranking)]
        magnitudes = self.draw(0, int(design.numbers.llr_limit), self.core.length)
        for word, values in enumerate(magnitudes.reshape(-1, self.core.pes)):
            await self.tick(
                store=1, word=word, magnitudes=_pack(values, ranking.magnitude_bits), table__clip=table.clip
            )
        await self.tick(store=0, start=1)
        result, seen = data.StructLayout({"key": ranking.key, "tag": self.core.stages}), []
        for _ in range(len(rows) + SparseMac.delay(ranking.lanes) - 1):
            address = int(self.dut.table__address.value) if len(rows) > 1 or design.code.nr else 0
            await self.tick(start=0)
            await self.settle(table__row=rows[address % len(rows)])
            if self.dut.o__valid.value:
                entry = result.from_bits(int(self.dut.o__payload.value))
                seen.append((entry.tag, entry.key))
        metric = magnitudes[design.polar.information]
        if design.flip_metric == "beta":
            metric = beta_metric(metric, design.beta, design.numbers, design.arithmetic.beta_fraction_bits)
        self.expect("positions and Q", seen, list(zip(table.columns, metric.tolist(), strict=True)))
        self.expect("done", int(self.dut.done.value), 1)

    async def pe_tree(self) -> None:
        p, limit = self.core, int(self.design.numbers.channel_limit)
        llrs = np.tile(self.draw(-limit, limit, p.length), (p.list_size, 1))
        context = int(self.rng.integers(p.frames))
        cycles = list(self._descend({p.stages: (llrs, np.zeros(p.list_size, int))}, p.stages, context))
        for now in range(len(cycles) + 2):
            issued, reading, computing = (
                cycles[at] if 0 <= at < len(cycles) else None for at in range(now, now - 3, -1)
            )
            paths = [{"owner": int(owner)} for owner in reading.owners] if reading else []
            channel = _sign_magnitude(reading.channel, p.channel_bits) if reading else np.zeros(0, int)
            await self.settle(
                steps__issue=layouts.step(p).const(issued.step if issued else {}).as_bits(),
                steps__read=layouts.step(p).const(reading.step if reading else {}).as_bits(),
                paths__slots=layouts.per_path(p, layouts.path(p)).const(paths).as_bits(),
                channel__llrs=_pack(channel, p.channel_bits),
                partial_sums=_pack(computing.bits.ravel(), 1) if computing else 0,
            )
            if computing:
                words = np.array(_unpack(self.dut.o, p.llr_bits)).reshape(p.list_size, -1)[:, computing.lanes]
                sign = 1 << p.llr_bits - 1
                self.expect(f"step {computing.step}", np.where(words & sign, sign - words, words), computing.expected)
            await self.tick()

    def _descend(
        self, vectors: dict[int, tuple[np.ndarray, np.ndarray]], stage: int, context: int
    ) -> Iterator[TreeCycle]:
        """A walk below `stage` that stops at random depths, with random partial sums and a fork before each g.

        `vectors` holds, for each stage, each path's LLRs and the slot that owns them.
        """
        p, numbers, half = self.core, self.design.numbers, 1 << stage - 1
        width = min(half, p.pes)
        lanes = slice(None, None, p.pes // width)
        for is_g in range(2):
            origins = self.rng.integers(p.list_size, size=p.list_size) if is_g else np.arange(p.list_size)
            vectors.update({t: (llrs[origins], owners[origins]) for t, (llrs, owners) in vectors.items()})
            llrs, owners = vectors[stage]
            a, b = llrs[:, :half], llrs[:, half:]
            bits = self.rng.integers(2, size=a.shape)
            result = numbers.g(a, b, bits) if is_g else numbers.f(a, b)
            vectors[stage - 1] = result, np.arange(p.list_size)
            for word in range(half // width):
                span, spread = slice(word * width, (word + 1) * width), np.zeros((p.list_size, p.pes), int)
                spread[:, lanes] = bits[:, span]
                at_root = int(stage == p.stages)
                step = {
                    "stage": half,
                    "word": word,
                    "is_g": is_g,
                    "from_channel": at_root,
                    "node": {"context": context},
                }
                channel = np.concatenate([a[0, span], b[0, span]]) * at_root
                yield TreeCycle(step, owners, channel, spread, lanes, result[:, span])
            if stage > 1 and self.rng.random() < 0.65:
                yield from self._descend(vectors, stage - 1, context)


def _pack(values: Any, bits: int) -> int:
    return sum(int(value) << lane * bits for lane, value in enumerate(values))


def _unpack(port: Any, bits: int) -> list[int]:
    word = int(port.value)
    return [word >> at & (1 << bits) - 1 for at in range(0, len(port), bits)]


def _sign_magnitude(llrs: np.ndarray, bits: int) -> np.ndarray:
    return abs(llrs) + (llrs < 0) * (1 << bits - 1)


@cocotb.test()
async def play(dut: Any) -> None:
    plan = json.loads(Path("plan.json").read_text())
    bench = BlockBench(dut, plan)
    await bench.tick(rst=1)
    await bench.tick(rst=0)
    details = []
    for case in range(plan["cases"]):
        bench.differences.clear()
        await getattr(bench, plan["block"])()
        details += [f"case {case}, {difference}" for difference in bench.differences[:1]]
    Path("report.json").write_text(json.dumps({"cases": plan["cases"], "details": details}))
