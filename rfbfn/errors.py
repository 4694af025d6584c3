"""The errors and warnings that rfbfn shows to its users."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to try."""


class LaminateError(InputError):
    """A laminate on which a part cannot be drawn. A build finds better advice than the part's."""

    def __init__(self, fault: str, advice: str) -> None:
        super().__init__(fault, advice)
        self.fault, self.advice = fault, advice

    def __str__(self) -> str:
        return f"{self.fault} {self.advice}"


class SizeError(InputError):
    """A network that does not fit the size that its spec allows."""


class InputWarning(UserWarning):
    """Input that can be used, but that deserves a second look."""
