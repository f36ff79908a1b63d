"""The pricing problem: each part's candidate levels, with their cost and shortfall."""
