"""Drives a block on `amaranth.sim` with plain Python values.

A struct is a dict, an array is a list, and a field that is left out is zero. A test reads like this:

    @simulate(block)
    async def _(bench):
        bench.send(block.i, [{"key": 3}, {"key": 1}])
        results = bench.receive(block.o, stall=0.5)
        await bench.until(lambda: len(results) == 2)
"""

import random
from collections import deque

from amaranth import ClockDomain, Module, Shape, Value
from amaranth.lib import data, enum
from amaranth.sim import Simulator

from tests.rtl.ledger import note_simulation


class Record(dict):
    """The fields of a struct, by name or as attributes."""

    __getattr__ = dict.__getitem__


class Transfers(list):
    """The payloads that crossed a port. `cycles` says when each did."""

    def __init__(self):
        super().__init__()
        self.cycles = []

    def note(self, cycle, payload):
        self.cycles.append(cycle)
        self.append(payload)


def simulate(block):
    """Runs the decorated `async` function at once, with a `Bench` for the block. A failure names its cycle."""

    def run(script):
        top, bench = Module(), Bench()
        top.domains.sync, top.submodules.block = ClockDomain("sync"), block

        async def testbench(ctx):
            bench.ctx = ctx
            await script(bench)

        simulator = Simulator(top)
        simulator.add_clock(1e-8)
        simulator.add_testbench(testbench)
        try:
            simulator.run()
        except AssertionError as error:
            error.add_note(f"{type(block).__name__}, in cycle {bench.cycle}")
            raise
        note_simulation(block, bench.active.values())

    return run


class Bench:
    """Sets and reads ports in the present cycle. Senders, receivers and tables work on while it `tick`s."""

    def __init__(self):
        self.ctx, self.cycle, self.random = None, 0, random.Random(1)
        self._codecs, self._agents = {}, []
        self.active = {}  # the values that were read at other than their initial ones

    def set(self, port, value):
        signal, pack, _ = self._codec(port)
        self.ctx.set(signal, pack(value))

    def get(self, port):
        signal, _, unpack = self._codec(port)
        bits = self.ctx.get(signal)
        if bits != getattr(signal, "init", 0):
            self.active[id(signal)] = signal
        return unpack(bits)

    def drive(self, interface, **values):
        """Sets several ports of a block, or of one of its interfaces."""
        for name, value in values.items():
            self.set(getattr(interface, name), value)

    def offer(self, port, payload):
        """Holds `payload` on a stream from now on, or nothing if it is None."""
        self.set(port.valid, payload is not None)
        if payload is not None:
            self.set(port.payload, payload)

    def offered(self, port):
        """The payload on a stream now, or None."""
        return self.get(port.payload) if self.get(port.valid) else None

    async def tick(self, cycles=1):
        for _ in range(cycles):
            self._run_agents()  # they sample this cycle
            await self.ctx.tick()
            self.cycle += 1
            self._run_agents()  # they drive the next

    async def until(self, condition, limit=2000):
        """Waits until a port is high, or a function is true. Returns how many cycles that took."""
        for waited in range(limit):
            if condition() if callable(condition) and not isinstance(condition, Value) else self.get(condition):
                return waited
            await self.tick()
        raise AssertionError(f"still waiting after {limit} cycles")

    async def pulse(self, port, payload=None):
        """Raises a wire for one cycle, or gives a stream one `payload` and waits until it is taken."""
        if isinstance(port, Value):
            self.set(port, 1)
            await self.tick()
            self.set(port, 0)
            return
        self.offer(port, payload)
        if hasattr(port, "ready"):
            await self.until(port.ready)
        await self.tick()
        self.offer(port, None)

    def send(self, port, payloads, *, pause=0.0):
        """Sends in the background, with a pause before this share of the cycles. Returns what has been taken."""
        waiting, taken = deque(payloads), Transfers()

        def sender():
            while waiting:
                if self.random.random() >= pause:
                    self.offer(port, waiting[0])
                    yield
                    while hasattr(port, "ready") and not self.get(port.ready):
                        yield
                        yield
                    taken.note(self.cycle, waiting.popleft())
                else:
                    self.offer(port, None)
                    yield
                yield
            self.offer(port, None)

        self._start(sender())
        return taken

    def receive(self, port, *, stall=0.0):
        """Collects a stream in the background, stalling this share of the cycles. A stalled payload must not change."""
        taken, can_stall = Transfers(), hasattr(port, "ready")

        def receiver():
            held = None
            while True:
                ready = not can_stall or self.random.random() >= stall
                if can_stall:
                    self.set(port.ready, ready)
                yield
                payload = self.offered(port)
                assert held is None or payload == held, "a payload changed before it was taken"
                held = None if ready else payload
                if ready and payload is not None:
                    taken.note(self.cycle, payload)
                yield

        self._start(receiver())
        return taken

    def serve(self, answer, table, *addresses, enable=None):
        """Acts as a RAM: `answer` is `table(*addresses)` a cycle later."""

        def ram():
            value = None
            while True:
                yield
                before = value
                if enable is None or self.get(enable):
                    value = table(*map(self.get, addresses))
                yield
                if value is not before:
                    self.set(answer, value)

        self._start(ram())

    def _start(self, agent):
        """An agent is a generator that drives its ports, yields, samples them, yields, and so on for each cycle."""
        next(agent, None)
        self._agents.append(agent)

    def _run_agents(self):
        for agent in self._agents:
            next(agent, None)

    def _codec(self, port):
        if id(port) not in self._codecs:
            self._codecs[id(port)] = port, (Value.cast(port), *_codec(port.shape()))
        return self._codecs[id(port)][1]


def _codec(shape):
    """Functions from a plain value to its bits and back. They are many times faster than `Layout.const`."""
    if isinstance(shape, data.Layout):
        fields = {name: (field.offset, *_codec(field.shape)) for name, field in shape}
        is_array = isinstance(shape, data.ArrayLayout)

        def pack(value):
            items = enumerate(value) if is_array else value.items()
            return sum(fields[name][1](each) << fields[name][0] for name, each in items)

        def unpack(bits):
            record = Record((name, read(bits >> offset)) for name, (offset, _, read) in fields.items())
            return list(record.values()) if is_array else record

        return pack, unpack
    plain = Shape.cast(shape)
    ones, sign = (1 << plain.width) - 1, plain.signed << plain.width >> 1
    if isinstance(shape, enum.EnumType):
        return (lambda member: member.value), (lambda bits: shape(bits & ones))
    return (lambda number: int(number) & ones), (lambda bits: (bits & ones ^ sign) - sign)


def only(record, *names):
    """Some fields of a struct."""
    return {name: record[name] for name in names}


def mask(bits):
    """Bits as a number, the first lowest."""
    return sum(int(bit) << lane for lane, bit in enumerate(bits))


def bits_of(number, width):
    return [number >> lane & 1 for lane in range(width)]


def to_llrs(values):
    """Numbers in sign and magnitude. A zero on an odd lane is a negative one, which must count as zero."""
    return [{"magnitude": abs(value), "sign": value < lane % 2} for lane, value in enumerate(values)]


def from_llrs(llrs):
    return [-llr["magnitude"] if llr["sign"] else llr["magnitude"] for llr in llrs]
