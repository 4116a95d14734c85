"""The unrolled decoder: one code's whole tree as a pipeline, which failed frames go round again."""
