"""The Burstiness page: sample paths, and what random transformations make of them."""
