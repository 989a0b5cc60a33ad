"""The search for a mixture of two components."""
