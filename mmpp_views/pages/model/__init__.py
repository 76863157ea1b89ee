"""The dialog for a user's own model."""
