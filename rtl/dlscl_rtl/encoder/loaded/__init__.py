"""The encoder of the codes that a host loads."""
