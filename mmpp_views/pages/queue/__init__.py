"""The queue that a workspace describes, and the Queue page."""
