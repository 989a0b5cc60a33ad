"""A study's figures.

`charts` turns a quantity into figures: `panels` shares its values out among panels, and `intervals`
or `maps` draws them. `comparisons` has the figures of winners, cost, fitted shapes and failures,
and `single_fits` the box and zip plots.
"""
