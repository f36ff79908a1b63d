"""Merging an export's files into the history, so that nothing counts twice."""
