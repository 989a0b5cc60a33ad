"""What code a study runs: digests of it, and the means to run just that elsewhere."""
