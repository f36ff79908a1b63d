"""History in; demand and lead-time distributions out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from forecasting.errors import ForecastError
from forecasting.settings import ForecastSettings

if TYPE_CHECKING:
    from forecasting.classical import croston, sba, tsb
    from forecasting.delays import Delays, fit_delays
    from forecasting.demand import forecast
    from forecasting.result import Forecast

__all__ = [
    "Delays",
    "Forecast",
    "ForecastError",
    "ForecastSettings",
    "croston",
    "fit_delays",
    "forecast",
    "sba",
    "tsb",
]

# Loading the settings must not import Numba, so these are imported on first use.
_MODULES = {
    "Delays": "delays",
    "Forecast": "result",
    "croston": "classical",
    "fit_delays": "delays",
    "forecast": "demand",
    "sba": "classical",
    "tsb": "classical",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'forecasting' has no attribute {name!r}")
    return getattr(import_module(f"forecasting.{_MODULES[name]}"), name)
