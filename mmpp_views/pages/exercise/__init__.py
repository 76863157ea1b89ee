"""A lecturer's own exercise: setting it, sending it, and saving an answer to it."""
