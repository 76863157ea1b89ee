"""Solves every position of a demo's edges, and hands the results to its page."""

MOST_BYTES = 9_500_000
MAX_TITLE, MAX_CAPTION = 120, 2000
_SECONDS_A_BATCH = 0.7
