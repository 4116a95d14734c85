"""Any leading shape, and tensors."""

import numpy as np
import pytest

import dlscl

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("shape", [(3, 2), (2, 1, 3), (0, 4), (2, 0)])
def test_results_keep_the_batch_shape(shape):
    payloads = np.random.default_rng(0).integers(0, 2, (*shape, 64))
    llrs = dlscl.transmit("fast-l8", payloads, 2.5)
    assert (
        llrs.shape == dlscl.encode("fast-l8", payloads).shape == dlscl.quantise("fast-l8", llrs).shape == (*shape, 128)
    )
    batched, flat = dlscl.decode("fast-l8", llrs), dlscl.decode("fast-l8", llrs.reshape(-1, 128))
    for name, rows in vars(flat).items():
        np.testing.assert_array_equal(getattr(batched, name), rows.reshape(*shape, *rows.shape[1:]), name, strict=True)


@pytest.mark.parametrize("gradient", [False, True])
@pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "bfloat16", "float8_e4m3fn"])
def test_tensors_of_any_float_type(dtype, gradient):
    torch = pytest.importorskip("torch")
    payloads = torch.from_numpy(np.random.default_rng(0).integers(0, 2, (2, 3, 64)))
    llrs = torch.from_numpy(dlscl.transmit("fast-l8", payloads, 6)).to(getattr(torch, dtype)).requires_grad_(gradient)
    assert np.array_equal(dlscl.decode("fast-l8", llrs.transpose(0, 1)).payload, payloads.transpose(0, 1))
