"""The tab for several classes of sources on one link."""
