"""The starts and local searches that published comparisons of GLD estimators used."""
