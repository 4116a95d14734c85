"""The cocotb bench of a whole decoder. It runs inside the simulator, plays a plan, and records what the ports did.

It knows nothing of the model: `scoreboard` judges the records afterwards.
"""

import json
import logging
import random
from collections import OrderedDict, defaultdict, deque
from collections.abc import AsyncIterator, Callable
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

PERIOD_NS = 10
FLOOD = 3  # frames beyond those that the decoder can hold
FLOOD_SPACING = 4  # from one flood to the next, in its own lengths
LONG_STALL = 0.05  # how often a pause outlasts several frames, so that every buffer fills


class Sent(NamedTuple):
    """A frame whose result has not come yet."""

    number: int  # in the order of sending
    frame: int  # among the plan's frames
    tag: int


class DecoderBench:
    """Owns the clock, the reset and the drivers."""

    def __init__(self, dut: Any, plan: dict[str, Any], records: TextIO) -> None:
        self.dut, self.plan, self.records = dut, plan, records
        self.random = random.Random(plan["seed"])
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.rst.value = 1
        Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, byte_lanes=1)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_lanes=1)
        if hasattr(dut, "s_axil_awvalid"):
            self.host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self.traces_tags = hasattr(dut, "trace_tag")  # Verilog from release 0.1 has no such port
        # A result out of order is known by its tag, and so are the retries of frames that take turns in a core.
        self.tags = 1 << len(dut.s_axis_tid)
        self.needs_own_tags = not plan["in_order"] or plan["contenders"] > 1
        self._forget()
        self.sent_count, self.tag_count, self.tag_mask = 0, 0, self.random.getrandbits(len(dut.s_axis_tid))
        if plan["notes_acceptance"]:  # waking in each cycle of a stalled input would slow other runs
            cocotb.start_soon(self._watch_input())
        if hasattr(dut, "trace_valid"):  # an encoder has no retries
            cocotb.start_soon(self._watch_trace())
        cocotb.start_soon(self._watch_output())

    def record(self, **fields: Any) -> None:
        print(json.dumps(fields), file=self.records, flush=True)

    async def reset(self, frames: list[int], after: int) -> None:
        """Resets the decoder for one cycle, `after` cycles into `frames`, whose results are dropped."""
        for index in frames:
            self._send(index)
        await ClockCycles(self.dut.clk, after)
        self.source.clear()
        self.dut.rst.value = 1
        await RisingEdge(self.dut.clk)
        self.dut.rst.value = 0
        await RisingEdge(self.dut.clk)
        self.sink.clear()
        self._forget()

    async def isolated(self, frames: list[int]) -> None:
        """One frame at a time with no pauses, which gives each one's latency."""
        for index in frames:
            await ClockCycles(self.dut.clk, 8)
            self._send(index)
            await self._patiently(self.source.wait())
            await self._receive("isolated", since=_now() - 1)

    async def probed(self, index: int) -> None:
        """One frame alone, noting the step and the list as each node opens and closes."""
        if not self.plan["probe"]:
            return
        try:
            block = reduce(getattr, self.plan["probe"]["path"], self.dut)
            step, slots = (getattr(block, name) for name in self.plan["probe"]["signals"])
        except AttributeError:
            return
        self._send(index)
        probes = []
        for _ in range(self.plan["patience"]):
            await RisingEdge(self.dut.clk)
            if int(step.value) & self.plan["probe"]["mask"]:
                probes.append([int(step.value), int(slots.value)])
            if not self.sink.empty():
                break
        self.record(probes=probes)
        self.sink.clear()
        self._forget()

    async def streamed(self, frames: list[int]) -> None:
        """Back to back, which gives the throughput."""
        await self._overlap(frames, "streamed", lambda done: len(frames))

    async def stressed(self, frames: list[int]) -> None:
        """Overlapping frames, with pauses in the input and back-pressure on the output.

        Only now and then are more frames sent than the decoder has room for, since a source that waits is slow.
        """
        holds = ((self.source, 0), (self.sink, self.plan["hold"]))
        pausers = [cocotb.start_soon(self._pause(driver, hold)) for driver, hold in holds]
        few, flood = self.plan["in_flight"] + 1, self.plan["capacity"] + FLOOD
        await self._overlap(frames, "stressed", lambda done: few if done % (FLOOD_SPACING * flood) else flood)
        for pauser in pausers:
            pauser.cancel()
        self.source.pause = self.sink.pause = False

    async def _overlap(self, frames: list[int], mode: str, ahead: Callable[[int], int]) -> None:
        """Sends up to `ahead(done)` frames beyond those that are done."""
        start, sent = _now(), 0
        for done in range(len(frames)):
            while sent < min(done + ahead(done), len(frames)) and self._has_free_tag():
                self._send(frames[sent])
                sent += 1
            await self._receive(mode, since=start)

    async def write(self, words: list[list[int]]) -> None:
        for address, word in words:
            response = await self._patiently(self.host.write(address, word.to_bytes(4, "little")))
            if response.resp != AxiResp.OKAY:
                self.record(fault=f"the write to {address:#x} was refused")

    async def write_beside(self, words: list[list[int]], action: str, *arguments: Any) -> None:
        """Writes while another step runs."""
        writing = cocotb.start_soon(self.write(words))
        await getattr(self, action)(*arguments)
        await writing

    async def write_refused(self, words: list[list[int]], frames: list[int] | None = None) -> None:
        """At least one of the writes must be refused. They begin once `frames` are in, whose results must wait."""
        self.sink.pause = True
        for index in frames or ():
            self._send(index)
        await self._patiently(self.source.wait())
        writes = (self.host.write(address, word.to_bytes(4, "little")) for address, word in words)
        if AxiResp.SLVERR not in [(await self._patiently(write)).resp for write in writes]:
            self.record(fault="no write was refused")
        self.sink.pause = False
        for _ in frames or ():
            await self._receive("write_refused", since=_now())

    async def write_byte(self, address: int) -> None:
        response = await self._patiently(self.host.write(address, b"\xff"))
        if response.resp != AxiResp.SLVERR:
            self.record(fault="a write of part of a word was not refused")

    async def read(self, registers: dict[str, int]) -> None:
        values = {name: await self._patiently(self.host.read_dword(address)) for name, address in registers.items()}
        self.record(registers=values)

    async def drain(self) -> None:
        await Timer(self.plan["quiet"] * PERIOD_NS, "ns")
        if any(self.retries.values()) or not self.sink.empty() or not self.sink.idle():
            self.record(fault="the decoder went on after the last result")

    def _forget(self) -> None:
        self.pending: OrderedDict[int, Sent] = OrderedDict()  # by number
        self.by_tag: dict[int, Sent] = {}  # those again, if each needs a tag of its own
        self.unaccepted: deque[int] = deque()  # the numbers of frames that the input was not yet seen to take
        self.accepted: dict[int, int] = {}  # by number: when it was seen to take the others
        self.retries: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)  # segments and positions
        self.results: deque[tuple[int, dict[str, int]]] = deque()  # when each was first offered, and its measures
        self.offered: int | None = None

    def _next_tag(self) -> int:
        """Tags go round in turn. One that a slow frame still has is passed over."""
        while True:
            tag, self.tag_count = (self.tag_count ^ self.tag_mask) % self.tags, self.tag_count + 1
            if tag not in self.by_tag or not self._has_free_tag():
                return tag

    def _has_free_tag(self) -> bool:
        return len(self.by_tag) < self.tags

    def _retries_of(self, tag: int, accepted: int) -> list[tuple[int, int]]:
        """A pipeline's frames may share a tag, but each keeps its place in the lap from the time it was accepted."""
        return self.retries[tag if self.traces_tags else 0, accepted % self.plan["lap"]]

    def _send(self, index: int) -> None:
        frame, tag = self.plan["frames"][index], self._next_tag()
        sent = self.pending[self.sent_count] = Sent(self.sent_count, index, tag)
        if self.needs_own_tags:
            self.by_tag[tag] = sent
        self.unaccepted.append(sent.number)
        self.sent_count += 1
        # Only the first beat's control word counts, so the others carry noise.
        noise = self.random.getrandbits(len(self.dut.s_axis_tuser)) if frame["control"] is not None else 0
        beats = [int(beat, 16) for beat in frame["beats"]]
        self.source.send_nowait(AxiStreamFrame(beats, tid=tag, tuser=[frame["control"] or 0, noise]))

    async def _receive(self, mode: str, since: int) -> None:
        frame = await self._patiently(self.sink.recv(compact=False))
        await Timer(1, "ps")  # the watcher sees the same clock edge
        tag, sent = frame.tid[-1], next(iter(self.pending.values()))
        if not self.plan["in_order"]:
            sent = self.by_tag.get(tag, sent)
        del self.pending[sent.number]
        self.by_tag.pop(sent.tag, None)
        accepted = self.accepted.pop(sent.number, None)
        if set(frame.tid) != {sent.tag}:
            self.record(fault="the result carries another frame's tag")
        count = max(0, (frame.tuser[-1] >> self.plan["attempts_offset"]) - 1)
        traced = self._retries_of(tag, accepted or 0)
        flips = [position for _, position in sorted(traced[:count], key=lambda retry: retry[0])]
        del traced[:count]
        offered, measures = self.results.popleft()
        result = {"beats": list(frame.tdata), "status": frame.tuser[-1], "flips": flips, "measures": measures}
        times = {"cycles": offered - since, "accepted": None if accepted is None else accepted - since}
        self.record(frame=sent.frame, number=sent.number, mode=mode, **times, **result)

    async def _patiently(self, awaitable: Any) -> Any:
        return await with_timeout(awaitable, self.plan["patience"] * PERIOD_NS, "ns")

    async def _pause(self, driver: Any, hold: int) -> None:
        """Pauses in short bursts, but only while the port is busy: waking on idle cycles would slow the run."""
        bus, stalls = driver.bus, 0
        if hold:
            driver.pause = True
            await Timer(hold * PERIOD_NS, "ns")
        while True:
            driver.pause = self.random.random() < 0.4
            long = driver.pause and stalls > 64 and self.random.random() < LONG_STALL
            stalls = 0 if long else stalls + 1
            await Timer((self.plan["quiet"] * 3 if long else self.random.randint(1, 4)) * PERIOD_NS, "ns")
            if driver is self.sink and not bus.tvalid.value:
                await RisingEdge(bus.tvalid)
            elif driver is self.source and bus.tvalid.value and not bus.tready.value:
                await RisingEdge(bus.tready)

    async def _cycles_with(self, valid: Any) -> AsyncIterator[None]:
        """Each clock edge outside reset at which `valid` is high. In between it sleeps."""
        while True:
            await RisingEdge(valid)
            await RisingEdge(self.dut.clk)
            while valid.value:
                if not self.dut.rst.value:
                    yield
                await RisingEdge(self.dut.clk)

    async def _watch_input(self) -> None:
        async for _ in self._cycles_with(self.dut.s_axis_tvalid):
            if self.dut.s_axis_tready.value and self.dut.s_axis_tlast.value:
                self.accepted[self.unaccepted.popleft()] = _now() - 1

    async def _watch_trace(self) -> None:
        dut, has_segments = self.dut, hasattr(self.dut, "trace_segment")
        async for _ in self._cycles_with(dut.trace_valid):
            tag = int(dut.trace_tag.value) if self.traces_tags else 0
            retries = self._retries_of(tag, _now() - 1 - self.plan["to_trace"])
            retries.append((int(dut.trace_segment.value) if has_segments else 0, int(dut.trace_position.value)))

    async def _watch_output(self) -> None:
        """Notes when each result is first offered, its measures and RNTI, and that a stalled beat stands still."""
        dut = self.dut
        measures = {name: getattr(dut, f"guard_{name}") for name in self.plan["measures"]}
        if hasattr(dut, "rnti"):
            measures["rnti"] = dut.rnti
        ports = (dut.m_axis_tvalid, dut.m_axis_tlast, dut.m_axis_tdata, dut.m_axis_tid, dut.m_axis_tuser)
        while True:
            await RisingEdge(dut.m_axis_tvalid)
            stalled = None
            while True:
                await RisingEdge(dut.clk)
                beat = [int(port.value) for port in (*ports, *measures.values())]
                valid, last = beat[:2]
                if stalled not in (None, beat) and not dut.rst.value:
                    self.record(fault="the output changed while it was stalled")
                if not valid or dut.rst.value:
                    break
                self.offered = self.offered or _now() - 1
                stalled = None if dut.m_axis_tready.value else beat
                if last and not stalled:
                    self.results.append((self.offered, dict(zip(measures, beat[len(ports) :], strict=True))))
                    self.offered = None


def _now() -> int:
    return int(get_sim_time("ns") // PERIOD_NS)


@cocotb.test()
async def play(dut: Any) -> None:
    plan = json.loads(Path("plan.json").read_text())
    with Path("records.jsonl").open("w") as records:
        for name, width in plan["ports"].items():
            if not hasattr(dut, name) or len(getattr(dut, name)) != width:
                print(json.dumps({"missing": f"{name} of {width} bits"}), file=records)
                return
        bench = DecoderBench(dut, plan, records)
        bench.record(started=True)
        await bench.reset([], 2)
        try:
            for action, *arguments in plan["steps"]:
                await getattr(bench, action)(*arguments)
            await bench.drain()
        except SimTimeoutError:
            bench.record(fault=f"the decoder hung for {plan['patience']} cycles")
