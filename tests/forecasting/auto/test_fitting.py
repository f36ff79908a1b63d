import numpy as np
import pytest
from pytest import approx

from forecasting.auto import priors
from forecasting.auto.fitting import posterior_mode
from tests.forecasting.histories import poisson_lines, run

PRIOR = {"mean": priors.Normal(mean=1, sd=0.5)}
SAMPLE = np.random.default_rng(0).normal(3, 1, 200)


def fit(log_likelihoods):
    return posterior_mode(log_likelihoods, np.ones(len(SAMPLE)), PRIOR)


def normal(theta):
    return -0.5 * (SAMPLE - theta["mean"]) ** 2


def test_the_mode_of_a_normal_mean_is_the_conjugate_one():
    found = fit(normal)
    assert found["mean"] == approx((SAMPLE.sum() + 4 * 1) / (200 + 4), abs=0.01)
    assert not found.stopped_early


def test_a_search_that_runs_out_of_steps_has_stopped_early(monkeypatch):
    monkeypatch.setattr(priors, "MOST_STEPS", 2)
    assert fit(normal).stopped_early


@pytest.mark.parametrize("edge", [0, 1.0001], ids=["everywhere", "beside the start"])
def test_a_search_that_meets_an_undefined_likelihood_has_stopped_early(edge):
    found = fit(lambda theta: normal(theta) * (1 if theta["mean"] < edge else np.nan))
    assert found.stopped_early and found["mean"] == 1


@pytest.mark.parametrize("cut_short", [False, True])
def test_a_fit_that_stops_early_says_so_in_the_notes_and_the_log(cut_short, monkeypatch, caplog):
    if cut_short:
        monkeypatch.setattr(priors, "MOST_STEPS", 1)
    history = poisson_lines(np.full(100, 12), 1096, size=lambda r, p: r.integers(20, 40, len(p)))
    said = [note for note in run(history, "auto").notes if "could still improve" in note]
    assert len(said) == cut_short
    assert all("line sizes to the history before 2025-01-01" in note for note in said)
    assert caplog.messages == said
