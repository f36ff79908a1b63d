"""Croston, SBA and TSB on 100,000 series of 156 periods, beside statsforecast.

statsforecast needs an older pandas, so it runs from an environment of its own:

    python -m venv peer && peer/bin/pip install statsforecast
    python -m benchmarks.forecast_speed --peer-python peer/bin/python

Both get their data in memory in their own format, run on one thread, and are timed warm.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

PERIODS = 156
SMOOTHING = 0.1


def make_series(count: int) -> np.ndarray:
    """From series with no demand at all to ones with demand in most periods."""
    random = np.random.default_rng(4)
    has_demand = random.random((count, PERIODS)) < random.beta(0.8, 3, (count, 1))
    return has_demand * (1.0 + random.poisson(random.gamma(1, 5, (count, 1)), (count, PERIODS)))


def run_volplan(series: np.ndarray) -> tuple[np.ndarray, float]:
    from forecasting import croston, sba, tsb

    croston(series[:10])
    start = time.process_time()
    forecasts = np.array([method(series, SMOOTHING) for method in (croston, sba, tsb)])
    return forecasts, time.process_time() - start


def run_statsforecast(series: np.ndarray) -> tuple[np.ndarray, float]:
    import pandas as pd
    from statsforecast import StatsForecast
    from statsforecast.models import TSB, CrostonClassic, CrostonSBA

    series_id, period = np.indices(series.shape).reshape(2, -1)
    frame = pd.DataFrame({"unique_id": series_id, "ds": period, "y": series.ravel()})
    models = [CrostonClassic(), CrostonSBA(), TSB(SMOOTHING, SMOOTHING)]
    engine = StatsForecast(models, freq=1, n_jobs=1)
    engine.forecast(df=frame.head(10 * PERIODS), h=1)
    start = time.process_time()
    result = engine.forecast(df=frame, h=1)
    return result[["CrostonClassic", "CrostonSBA", "TSB"]].to_numpy().T, time.process_time() - start


def run_peer(python: str, count: int) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.npz")
        command = [python, __file__, "--series", str(count), "--answer", str(answer)]
        subprocess.run(command, check=True)
        with np.load(answer) as saved:
            return saved["forecasts"], float(saved["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--peer-python", help="a Python that has statsforecast")
    parser.add_argument("--answer", help=argparse.SUPPRESS)
    options = parser.parse_args()
    series = make_series(options.series)
    if options.answer:
        forecasts, seconds = run_statsforecast(series)
        np.savez(options.answer, forecasts=forecasts, seconds=seconds)
        return

    ours, seconds = run_volplan(series)
    print("| Library | CPU seconds | Times volplan's | Largest relative difference |")
    print("|---|--:|--:|--:|")
    print(f"| volplan | {seconds:.2f} | 1 | |")
    if options.peer_python:
        theirs, peer_seconds = run_peer(options.peer_python, options.series)
        difference = (np.abs(ours - theirs) / np.maximum(theirs, 1e-12)).max()
        ratio = peer_seconds / seconds
        print(f"| statsforecast | {peer_seconds:.2f} | {ratio:.0f} | {difference:.1e} |")


if __name__ == "__main__":
    main()
