"""The errors and warnings that rfbfn shows to its users."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to try."""


class InputWarning(UserWarning):
    """Input that can be used, but that deserves a second look."""
