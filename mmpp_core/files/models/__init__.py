"""Models from and to files and pasted text."""
