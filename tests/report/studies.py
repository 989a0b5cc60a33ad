"""Results for the tests of the report."""

from gldbench.analysis import Results
from gldbench.analysis.groups import metric_columns, split


def reduce(rows):
    return Results.of(split(rows), metric_columns(rows))
