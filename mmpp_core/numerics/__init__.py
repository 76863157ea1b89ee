"""Numerical methods that know nothing of models or queues: one of each."""
