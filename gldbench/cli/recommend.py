"""``gldbench recommend``"""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gldbench.cli.data_file import AsJson, Family, Seed, method_names, print_json, reads_data

if TYPE_CHECKING:
    from gldbench.datafiles import DataColumn


@reads_data
def recommend(
    data: "DataColumn",
    goal: Annotated[
        Literal["overall", "tail"], typer.Option(help="The whole distribution, or its tails.")
    ] = "overall",
    method: Annotated[list[str] | None, typer.Option(help="The candidates. Default: all.")] = None,
    family: Family = None,
    replications: Annotated[
        int | None, typer.Option(help="More tell close methods apart. Default: by the size.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Worker processes. Default: all cores.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Rank the estimators on samples of your data's shape and size."""
    from gldbench import inference

    result = inference.recommend(
        data.values,
        goal,
        methods=method_names(method or ["all"]),
        family=family,
        replications=replications,
        seed=seed,
        jobs=jobs,
    )
    if not as_json:
        print(result._table(data.name))
        return
    pilot = result.pilot
    print_json(
        {
            "column": data.name,
            "n": pilot.n,
            "best": result.best,
            "tied": result.tied,
            "metric": result.metric,
            "pilot": {"method": pilot.method, "family": pilot.family, "lambdas": pilot.lambdas},
            "simulated_n": result.n,
            "replications": result.replications,
            "ranking": result.ranking.reset_index().to_dict("records"),
        }
    )
