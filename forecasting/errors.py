"""The one error that this package raises for unusable input."""


class ForecastError(ValueError):
    """The history or the planner's instructions cannot be forecast from."""
