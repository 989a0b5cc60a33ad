"""The worker processes that do a study's fits, on this machine or on a cluster."""
