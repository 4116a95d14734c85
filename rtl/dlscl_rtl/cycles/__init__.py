"""The cycle model: what the decoder takes, without simulating it. The benches hold the RTL to it."""
