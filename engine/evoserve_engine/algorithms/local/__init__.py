"""Local searches: the descents that `hybrid` picks from, and the algorithms that run one alone."""
