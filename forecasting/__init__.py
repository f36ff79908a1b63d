"""History in; demand and lead-time distributions out.

`forecast` and `fit_delays` take Polars frames. `croston`, `sba` and `tsb` take arrays.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from forecasting.demand import forecast
    from forecasting.errors import ForecastError
    from forecasting.lead_times.delays import Delays, fit_delays
    from forecasting.methods.classical import croston, sba, tsb
    from forecasting.result import Forecast
    from forecasting.settings import ForecastSettings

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
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "methods.classical": ["croston", "sba", "tsb"],
        "lead_times.delays": ["Delays", "fit_delays"],
        "demand": ["forecast"],
        "errors": ["ForecastError"],
        "result": ["Forecast"],
        "settings": ["ForecastSettings"],
    },
)
