"""The encoder of 5G NR."""
