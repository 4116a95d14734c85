"""The AXI4-Stream and AXI4-Lite ports of a decoder."""
