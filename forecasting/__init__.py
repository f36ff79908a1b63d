"""History in; demand and lead-time distributions out."""

from typing import TYPE_CHECKING

import lazy_loader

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

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "classical": ["croston", "sba", "tsb"],
        "delays": ["Delays", "fit_delays"],
        "demand": ["forecast"],
        "result": ["Forecast"],
    },
)
