"""The Aggregate page: pick sets, and compare the aggregated process with the original."""
