"""The user's work, and the scene that is built from it."""
