"""The reference decoder and its channel as vector code, 64 frames at a time."""

from dlscl.kernels.batches import decode_frames

__all__ = ["decode_frames"]
