"""Reorder points part by part: the compound Bernoulli (s, Q) method and its normal baseline."""

from optimisation.bernoulli.demand import BernoulliDemand
from optimisation.bernoulli.methods import (
    compound_bernoulli_reorder_point,
    fill_rate,
    mean_on_hand,
    normal_reorder_point,
    study_order_quantity,
)

__all__ = [
    "BernoulliDemand",
    "compound_bernoulli_reorder_point",
    "fill_rate",
    "mean_on_hand",
    "normal_reorder_point",
    "study_order_quantity",
]
