"""Which errors are the input's fault, which are the outside world's, and which are ours."""

from forecasting import ForecastError
from optimisation import ModelError
from warehouse.errors import InputError, OutsideError

FAULT, UNUSABLE_INPUT, HELD = 1, 2, 3


def exit_status(error: BaseException) -> int | None:
    """The status for an error whose message says it all, or None for a defect of volplan."""
    if isinstance(error, InputError | ForecastError | ModelError):
        return UNUSABLE_INPUT
    if isinstance(error, OutsideError | OSError):
        return FAULT
    return None


def is_passing(error: object) -> bool:
    """Whether trying again unchanged might succeed."""
    return isinstance(error, OutsideError) and error.passing
