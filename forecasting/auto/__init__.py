"""The `auto` method: a few parameters learnt from all parts, then applied to each."""
