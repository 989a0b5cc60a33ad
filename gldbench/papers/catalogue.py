"""The papers: which studies each one needs, and what lays out their results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from gldbench.errors import InputError, suggest
from gldbench.papers.chalabi import accuracy, shape_triangle
from gldbench.papers.corlu import exchange_rates, global_study, simulation
from gldbench.papers.lakhany import restarts
from gldbench.papers.scoring.scorecard import Item
from gldbench.papers.su import ks_tests
from gldbench.papers.tarsitano import approximations, fpld_fits

USER_DATA_STUDY = "tarsitano-data"
"""The study whose data cannot be shipped. Its layout is given None when they are absent."""


class Part:
    """A function that lays out tables, and the shipped specs whose results are its arguments."""

    def __init__(self, lay_out: Callable[..., Iterator[Item]], *studies: str) -> None:
        self.lay_out, self.studies = lay_out, studies


@dataclass(frozen=True)
class Paper:
    """A paper's parts, in its own order.

    ``main`` is the layout of the study that is named after the paper, which also serves studies
    that extend it. It needs the ``metrics``, of which the first leads the ranking. ``points``
    gives the published values to plot.
    """

    title: str
    parts: list[Part]
    main: Callable[..., Iterator[Item]] | None = None
    metrics: tuple[str, ...] = ()
    points: Callable[[], pd.DataFrame | None] = lambda: None

    @property
    def studies(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.studies))


PUBLISHED = {
    "corlu": Paper(
        "Corlu and Meterelliyoz (2015)",
        [
            Part(simulation.tables_2_to_6, "corlu"),
            Part(exchange_rates.tables_7_to_10, "corlu-rates"),
        ],
        simulation.tables_2_to_6,
        tuple(simulation.STATISTICS.values()),
        simulation.published_points,
    ),
    "tarsitano": Paper(
        "Tarsitano (2010)",
        [
            Part(approximations.tables_1_and_2),
            Part(fpld_fits.table_3, USER_DATA_STUDY),
            Part(fpld_fits.table_4, "tarsitano"),
        ],
        fpld_fits.table_4,
        points=fpld_fits.published_points,
    ),
    "chalabi": Paper(
        "Chalabi, Scott and Würtz (2010)",
        [Part(accuracy.figure_9, "chalabi"), Part(shape_triangle.figure_10, "chalabi")],
        accuracy.figure_9,
    ),
    "lakhany": Paper(
        "Lakhany and Mausser (2000)",
        [
            Part(restarts.moment_columns),
            Part(restarts.simulated_searches, "lakhany-table-1", "lakhany-table-2"),
        ],
    ),
    "su": Paper(
        "Su (2005)",
        [
            Part(ks_tests.table_3, "su"),
            Part(ks_tests.old_faithful, "su-faithful-short", "su-faithful-long"),
        ],
        ks_tests.table_3,
        ("monte_carlo_ks",),
        ks_tests.published_points,
    ),
}
PAPERS = PUBLISHED | {
    "corlu-global": Paper(
        "Corlu and Meterelliyoz's design under global search",
        [
            Part(global_study.recommendations, "corlu-global"),
            Part(global_study.auto_against_the_stars, "corlu-global"),
        ],
        metrics=tuple(simulation.STATISTICS.values()),
    )
}


def choose_papers(names: list[str]) -> dict[str, Paper]:
    """The papers with these names, in any case, or the five published ones."""
    wanted = [name.lower() for name in names] or list(PUBLISHED)
    for name in wanted:
        if name not in PAPERS:
            raise InputError(f"unknown paper {name!r}. {suggest(name, PAPERS)}")
    return {name: paper for name, paper in PAPERS.items() if name in wanted}
