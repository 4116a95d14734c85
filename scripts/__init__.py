"""Benchmarks, studies and sign-off. They are not installed; run each as `python -m scripts.PART.NAME`."""
