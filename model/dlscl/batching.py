"""A caller's arrays as the model takes them: any leading shape, and tensors."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from dlscl.decoding.results import Decoded


def without_tensor(values: Any) -> Any:
    """A PyTorch tensor as an array, with no gradient. NumPy lacks some narrow floats, which widen without loss."""
    torch = sys.modules.get("torch")  # whoever has a tensor has imported it
    if torch is None or not isinstance(values, torch.Tensor):
        return values
    is_narrow = values.is_floating_point() and values.element_size() < 4
    return (values.float() if is_narrow else values).numpy(force=True)


def batch_shape(values: Any) -> tuple[int, ...]:
    """The axes before the last, of values that were already taken as frames. A lone frame is a batch of one."""
    return tuple(np.shape(values)[:-1]) or (1,)


def batched(rows: np.ndarray, like: Any) -> np.ndarray:
    """An array with a row for each frame, in the batch shape of the caller's input `like`."""
    return rows.reshape(*batch_shape(like), *rows.shape[1:])


def batched_result(decoded: Decoded, like: Any) -> Decoded:
    if len(batch_shape(like)) == 1:
        return decoded
    return replace(decoded, **{name: batched(rows, like) for name, rows in vars(decoded).items()})
