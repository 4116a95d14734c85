"""Front ends for plain codes, and their parts: from beats of LLRs to blocks that are loaded into the core."""
