"""The Data page: the user's trace, its estimated curves, a fit to it, and the waits of both."""
