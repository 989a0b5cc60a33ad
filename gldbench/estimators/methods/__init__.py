"""The built-in estimators: one file a method, and nothing else."""
