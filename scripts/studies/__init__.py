"""Scripts that regenerate the shipped tables and the figures of the docs. Run each as `python -m scripts.studies.NAME`."""
