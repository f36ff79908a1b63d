"""The evaluator's kernels. "Eq. n" and the terms are those of docs/methods/evaluation.md."""
