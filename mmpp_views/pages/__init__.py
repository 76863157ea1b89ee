"""A folder for each page or dialog: its ids, and its plots, words and jobs."""
