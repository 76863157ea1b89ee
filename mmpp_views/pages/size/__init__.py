"""The Size page: the servers, the speed or the bucket that the trace or the model needs."""
