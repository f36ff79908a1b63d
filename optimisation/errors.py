"""The one error that this package raises for input it cannot use."""


class ModelError(ValueError):
    """A network, policy or setting that cannot be planned with. The message names the cause."""
