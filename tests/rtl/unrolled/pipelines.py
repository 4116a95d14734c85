"""Small unrolled decoders, and a driver for blocks that take an input in every cycle."""

from dlscl_rtl.unrolled.parameters import UnrolledParameters
from tests.rtl.bench import simulate
from tests.rtl.designs import design

SMALL = {"length": 16, "payload": 4, "list_size": 1, "architecture": "unrolled", "node_size": 4}
NESTED = {"retries": 5, "strategy": "prune", "metric_bits": 4}


def small(**keys):
    return design(**SMALL | keys)


def unrolled(**keys):
    return UnrolledParameters.of(small(**keys))


def piped(block, inputs, **latencies):
    """Drives the ports in one of `inputs` in each cycle. Returns what each port in `latencies` gives for each."""
    seen = {name: [] for name in latencies}

    @simulate(block)
    async def _(bench):
        for cycle in range(len(inputs) + max(latencies.values())):
            bench.drive(block, **inputs[cycle] if cycle < len(inputs) else {})
            for name, latency in latencies.items():
                if 0 <= cycle - latency < len(inputs):
                    seen[name].append(bench.get(getattr(block, name)))
            await bench.tick()

    return seen
