"""What the library raises and warns with."""


class DlsclError(Exception):
    """Bad input or a missing tool. The message names the cause and is fit to show to a user."""


class ComplexValuesError(DlsclError):
    """A file holds complex numbers. Whoever wanted LLRs can add how to make them."""


class DlsclWarning(UserWarning):
    """Input that is legal but probably not what was meant."""
