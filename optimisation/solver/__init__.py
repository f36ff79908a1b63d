"""Choosing one candidate for each part, so that the targets are met at the least cost."""
