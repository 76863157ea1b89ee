"""The Learn page: lessons whose steps are checked by computing."""
