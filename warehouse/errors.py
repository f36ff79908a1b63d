"""The two ways in which reading, storing or publishing data can fail."""


class InputError(ValueError):
    """The input or the settings cannot be used. The message says what to mend."""


class OutsideError(RuntimeError):
    """Something outside volplan failed: a locked store, a dead server, a full disk.

    `passing` is true when the same call may well succeed a little later.
    """

    def __init__(self, message: str, passing: bool = False) -> None:
        super().__init__(message)
        self.passing = passing
