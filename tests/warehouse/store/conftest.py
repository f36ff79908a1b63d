from tests.quality.conftest import verdicts_are_remembered  # noqa: F401
