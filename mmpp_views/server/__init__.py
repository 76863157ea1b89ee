"""What serves every page: start-up, admission, delivery, bundles and jobs."""
