"""The encoders: one for a fixed code, and one for all 5G codes."""
