"""The papers: which studies each one needs, and what makes their tables and verdicts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from gldbench.errors import InputError, suggest
from gldbench.papers.chalabi import accuracy, shape_triangle
from gldbench.papers.chalabi import conclusions as chalabi
from gldbench.papers.corlu import conclusions as corlu
from gldbench.papers.corlu import exchange_rates, global_study, inferred, simulation
from gldbench.papers.lakhany import conclusions as lakhany
from gldbench.papers.lakhany import restarts
from gldbench.papers.scoring.card import Output
from gldbench.papers.su import conclusions as su
from gldbench.papers.su import ks_tests
from gldbench.papers.tarsitano import approximations, fpld_fits
from gldbench.papers.tarsitano import conclusions as tarsitano

USER_DATA_STUDY = "tarsitano-data"
"""The study whose data cannot be shipped. Its step is given None when they are absent."""


class Step:
    """A function that makes tables or verdicts, and the studies that are its arguments."""

    def __init__(self, make: Callable[..., Iterable[Output]], *studies: str) -> None:
        self.make, self.studies = make, studies


@dataclass(frozen=True)
class Paper:
    """The steps that reproduce a paper, with its tables in its own order.

    ``main`` makes the tables of the study that is named after the paper, and also serves studies
    that extend it. It needs the ``metrics``, of which the first leads the ranking. ``points``
    gives the printed values for the figures of that study's report.
    """

    title: str
    steps: list[Step]
    main: Callable[..., Iterator[Output]] | None = None
    metrics: tuple[str, ...] = ()
    points: Callable[[], pd.DataFrame | None] = lambda: None
    #: The tables that open its section, and the words of the link to any of them.
    opening: tuple[str, ...] = ()
    links: Mapping[str, str] = field(default_factory=dict)
    #: The studies of our own that bear on its conclusions, and what to say until one has been run.
    follow_ups: Mapping[str, str] = field(default_factory=dict)
    #: Whether the standard report of the study that is named after it is shown too.
    has_report: bool = True

    @property
    def studies(self) -> list[str]:
        return list(dict.fromkeys(name for step in self.steps for name in step.studies))


PUBLISHED = {
    "corlu": Paper(
        "Corlu and Meterelliyoz (2015)",
        [
            Step(simulation.tables_2_to_6, "corlu"),
            Step(exchange_rates.tables_7_to_10, "corlu-rates"),
            Step(corlu.from_simulation, "corlu"),
            Step(corlu.from_exchange_rates, "corlu-rates"),
        ],
        simulation.tables_2_to_6,
        tuple(simulation.STATISTICS.values()),
        simulation.published_points,
        opening=tuple(f"table-{number}" for number in range(2, 7)),
        links={"table-2": "Corlu's KS and AD tables"},
        follow_ups={"corlu-global": "Global searches overturn many of its choices by KS"},
    ),
    "tarsitano": Paper(
        "Tarsitano (2010)",
        [
            Step(approximations.tables_1_and_2),
            Step(fpld_fits.table_3, USER_DATA_STUDY),
            Step(fpld_fits.table_4, "tarsitano"),
            Step(tarsitano.from_simulation, "tarsitano"),
            Step(tarsitano.from_approximations),
        ],
        fpld_fits.table_4,
        points=fpld_fits.published_points,
        opening=("table-4",),
        links={"table-4": "Tarsitano's bias and RMSE"},
    ),
    "chalabi": Paper(
        "Chalabi, Scott and Würtz (2010)",
        [
            Step(accuracy.figure_9, "chalabi"),
            Step(shape_triangle.figure_10, "chalabi"),
            Step(chalabi.from_simulation, "chalabi-conclusions"),
        ],
        accuracy.figure_9,
        opening=("figure-9-all-1000", "table-bias-rmse"),
        links={"table-bias-rmse": "Chalabi's bias and RMSE"},
    ),
    "lakhany": Paper(
        "Lakhany and Mausser (2000)",
        [
            Step(restarts.moment_columns),
            Step(restarts.simulated_searches, "lakhany-table-1", "lakhany-table-2"),
            Step(lakhany.from_simulation, "lakhany-table-1", "lakhany-table-2"),
        ],
        opening=("table-1-simulated", "table-2-simulated"),
        follow_ups={"lakhany-restarts": "In large samples, FMKL restarts often find no fit"},
    ),
    "su": Paper(
        "Su (2005)",
        [
            Step(ks_tests.table_3, "su"),
            Step(ks_tests.old_faithful, "su-faithful-short", "su-faithful-long"),
            Step(su.from_simulation, "su"),
            Step(su.from_old_faithful, "su-faithful-short", "su-faithful-long"),
        ],
        ks_tests.table_3,
        ("monte_carlo_ks",),
        ks_tests.published_points,
        opening=("table-3",),
    ),
}
PAPERS = PUBLISHED | {
    "corlu-global": Paper(
        "Corlu and Meterelliyoz's design under global search",
        [
            Step(global_study.recommendations, "corlu-global"),
            Step(global_study.auto_against_the_stars, "corlu-global"),
        ],
        metrics=tuple(simulation.STATISTICS.values()),
        opening=("table-recommendations-ks",),
    ),
    "corlu-inferred": Paper(
        "Corlu and Meterelliyoz's AD, with the settings that they leave unstated",
        [Step(inferred.readings, "corlu-inferred")],
        opening=("table-readings",),
        has_report=False,
    ),
    "lakhany-restarts": Paper(
        "Lakhany and Mausser's restarts, with as many tests as the grid has nodes",
        [Step(lakhany.from_long_restarts, "lakhany-restarts")],
        has_report=False,
    ),
}


def choose_papers(names: list[str]) -> dict[str, Paper]:
    """The papers with these names, in any case, or the five published ones."""
    wanted = [name.lower() for name in names] or list(PUBLISHED)
    for name in wanted:
        if name not in PAPERS:
            raise InputError(f"unknown paper {name!r}. {suggest(name, PAPERS)}")
    return {name: paper for name, paper in PAPERS.items() if name in wanted}
