"""Random circuits behave alike in Amaranth's simulator, in the Verilog of Amaranth's back end, and in ours."""

import operator
import random
import subprocess

import pytest
from amaranth import Array, Cat, Const, EnableInserter, Module, Mux, ResetInserter, Signal, signed, unsigned
from amaranth.back import verilog
from amaranth.hdl import Assert
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from dlscl_rtl.verilog import ASSERTIONS, LINT_WAIVERS, to_verilog

CYCLES = 60
BINARY = [operator.add, operator.sub, operator.mul, operator.floordiv, operator.mod, operator.and_, operator.or_]
BINARY += [operator.xor, operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
UNARY = [operator.neg, operator.invert, abs, *map(operator.methodcaller, ["bool", "any", "all", "xor", "as_unsigned"])]


class RandomCircuit(wiring.Component):
    """Operators, statements and memories of every kind, spread over a few modules.

    `for_back_end` leaves out assertions, which Icarus cannot read in that Verilog, and selections past the end of a
    signed value, where the back end gives zeros and Amaranth's simulator the sign.
    """

    def __init__(self, seed, *, for_back_end=False):
        self.rng, self.for_back_end = random.Random(seed), for_back_end
        self.inputs = [f"i{number}" for number in range(8)]
        self.outputs = [f"o{number}" for number in range(40)]
        ports = {name: In(self.shape()) for name in self.inputs} | {name: Out(self.shape(14)) for name in self.outputs}
        super().__init__(ports)
        self.state = self.rng.getstate()

    def shape(self, most=7):
        return self.rng.choice([signed, unsigned])(self.rng.randint(1, most))

    def index(self, pool, depth=1):
        return self.value(pool, depth).as_unsigned()[: self.rng.randint(1, 4)]

    def patterns(self, test):
        if self.rng.random() < 0.7:
            return [format(self.rng.getrandbits(4) % (1 << len(test)), f"0{len(test)}b") for _ in range(2)]
        return ["".join(self.rng.choice("01-") for _ in range(len(test)))]

    def value(self, pool, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.1:
            return rng.choice(pool) if rng.random() < 0.85 else Const(rng.randint(-3, 3), self.shape())
        a, b, index = self.value(pool, depth - 1), self.value(pool, depth - 1), self.index(pool, 0)
        low = rng.randrange(len(a))
        makers = [lambda: rng.choice(BINARY)(a, b)] * 6 + [lambda: rng.choice(UNARY)(a)] * 2
        makers += [
            lambda: a.as_signed(),
            lambda: a << index[:3],
            lambda: a >> index,
            lambda: a >> rng.randrange(9),
            lambda: a << rng.randrange(3),
            lambda: a[low : rng.randint(low + 1, len(a))],
            lambda: Cat(a, a[:0], b),
            lambda: a[low].replicate(3),
            lambda: Mux(index, a, b),
            # Past the end of an expression such as ~a, Amaranth's simulator reads stray bits. Cat() clears them.
            lambda: (Cat(a) if self.for_back_end else self.i2).bit_select(index + 0, rng.randint(1, 4)),
            lambda: Cat(a, b).word_select(index + 0, rng.randint(1, 4)),
            lambda: Array([a, b, *rng.choices(pool, k=rng.randrange(7))])[index].as_value(),
            lambda: index.matches(*self.patterns(index)),
        ]
        made = rng.choice(makers)()
        if len(made) > 20:
            made = made[:20]
        if rng.random() < 0.15:
            pool.append(made)
        return made

    def target(self, signals, pool):
        rng, signal = self.rng, self.rng.choice(signals)
        low = rng.randrange(len(signal))
        return rng.choice(
            [
                signal,
                signal,
                signal[low : rng.randint(low + 1, len(signal))],
                signal.word_select(self.index(pool) + 0, rng.randint(1, 3)),
                Cat(rng.sample(signals, 2)),
                Array(signals)[self.index(pool)],
            ]
        )

    def statements(self, m, domain, signals, pool, depth):
        rng = self.rng
        for _ in range(rng.randint(depth > 1, 3)):
            kind = rng.randrange(3) if depth else 0
            if kind == 0:
                m.d[domain] += self.target(signals, pool).eq(self.value(pool, 2))
            elif kind == 1:
                for opening in [m.If, *[m.Elif] * rng.randrange(3)]:
                    with opening(self.value(pool, 1)[:2].as_unsigned()):
                        self.statements(m, domain, signals, pool, depth - 1)
                with m.Else():
                    self.statements(m, domain, signals, pool, depth - 1)
            else:
                with m.Switch(test := self.index(pool)):
                    for _ in range(rng.randint(1, 4)):
                        with m.Case(*self.patterns(test)[: rng.randint(1, 2)]):
                            self.statements(m, domain, signals, pool, depth - 1)
                    with m.Default():
                        self.statements(m, domain, signals, pool, depth - 1)

    def ram(self, m, pool):
        """Its read ports are transparent or combinational, as a plain one may return anything on a collision."""
        rng = self.rng
        depth = rng.choice([1, 2, 8])
        ram = memory.Memory(shape=6, depth=depth, init=[rng.getrandbits(6) for _ in range(rng.choice([0, depth]))])
        m.submodules += ram
        write = ram.write_port(granularity=rng.choice([None, 2, 3]))
        clocked, direct = ram.read_port(transparent_for=[write]), ram.read_port(domain="comb")
        for signal in (write.addr, write.data, write.en, clocked.addr, direct.addr):
            m.d.comb += signal.eq(self.value(pool, 1))
        # A read port's register starts as X in Verilog, so it is hidden until it has been loaded.
        loaded = Signal(reset_less=True)
        m.d.comb += clocked.en.eq(self.value(pool, 1))
        m.d.sync += loaded.eq(loaded | clocked.en)
        pool += [Mux(loaded, clocked.data, 0), direct.data]

    def elaborate(self, platform):
        rng = self.rng
        rng.setstate(self.state)
        pool = [getattr(self, name) for name in self.inputs]
        modules = [Module() for _ in range(4)]
        for m in modules:
            self.ram(m, pool)
            for domain in ("comb", "sync"):
                signals = [
                    Signal(self.shape(), name=rng.choice(["x", "reg", ""]), reset_less=rng.random() < 0.3)
                    for _ in range(3)
                ]
                signals.append(Signal(6, init=rng.getrandbits(6)))
                self.statements(m, domain, signals, pool + signals * (domain == "sync"), 2)
                pool += signals
            if not self.for_back_end:
                watched = self.value(pool, 2)
                m.d.sync += Assert((watched ^ watched) == 0)
        shared = Signal(9, init=0x155)
        modules[1].d.comb += shared[:3].eq(self.value(pool, 2))
        modules[3].d.sync += shared[5:].eq(self.value(pool, 2))
        pool.append(shared)
        for name in self.outputs:
            rng.choice(modules).d.comb += getattr(self, name).eq(self.value(pool, rng.randrange(4)))
        top, left, right, inner = modules
        left.submodules.inner = EnableInserter(self.i0[0])(inner)
        top.submodules.left = left
        top.submodules.right = ResetInserter(self.i1[0])(right)
        return top


def simulated(circuit, stimulus):
    rows = []

    async def bench(context):
        for values in stimulus:
            for name, value in zip(circuit.inputs, values, strict=True):
                context.set(getattr(circuit, name).as_unsigned(), value)
            rows.append(" ".join(str(context.get(getattr(circuit, name).as_unsigned())) for name in circuit.outputs))
            await context.tick()

    simulator = Simulator(circuit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return rows


def under_icarus(text, circuit, stimulus, folder, *options):
    names = [*circuit.inputs, *circuit.outputs]
    lines = ["module bench;", "reg clk = 0, rst = 0;"]
    lines += [f"{'reg' if name[0] == 'i' else 'wire'} [{len(getattr(circuit, name)) - 1}:0] {name};" for name in names]
    lines += [f"top dut({', '.join(f'.{name}({name})' for name in ['clk', 'rst', *names])});", "initial begin"]
    for values in stimulus:
        lines += [f"{name} = {value};" for name, value in zip(circuit.inputs, values, strict=True)]
        lines += [f'#1 $display("{" ".join(["%0d"] * len(circuit.outputs))}", {", ".join(circuit.outputs)});']
        lines += ["#1 clk = 1; #1 clk = 0;"]
    (folder / "all.v").write_text("\n".join([text, *lines, "end", "endmodule", ""]))
    subprocess.run(["iverilog", *options, "-o", "all.vvp", "all.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "all.vvp"], cwd=folder, text=True).splitlines()


def random_stimulus(circuit, seed):
    rng = random.Random(seed)
    return [[rng.getrandbits(len(getattr(circuit, name))) for name in circuit.inputs] for _ in range(CYCLES)]


@pytest.mark.parametrize("seed", range(12))
def test_it_equals_the_simulator(icarus, lint, tmp_path, seed):
    circuit = RandomCircuit(seed)
    stimulus = random_stimulus(circuit, seed)
    expected, text = simulated(circuit, stimulus), to_verilog(circuit, "top")
    assert len(set(expected)) > CYCLES // 2
    for options in (["-g2005"], ["-g2012", f"-D{ASSERTIONS}"]):
        assert under_icarus(text, circuit, stimulus, tmp_path, *options) == expected
    # Random logic has comparisons that only a constant in another signal decides.
    assert lint(text, f"-D{ASSERTIONS}").keys() <= {*LINT_WAIVERS, "UNSIGNED", "CMPCONST"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 103))
def test_it_equals_amaranths_back_end(icarus, tmp_path, seed):
    circuit = RandomCircuit(seed, for_back_end=True)
    stimulus = random_stimulus(circuit, seed)
    theirs = under_icarus(verilog.convert(circuit, emit_src=False), circuit, stimulus, tmp_path, "-g2005")
    assert len(theirs) == CYCLES
    assert under_icarus(to_verilog(circuit, "top"), circuit, stimulus, tmp_path, "-g2005") == theirs
