"""The result path: from the verdicts of the core to the beats of results."""
