"""Su (2005): discretized fits."""
