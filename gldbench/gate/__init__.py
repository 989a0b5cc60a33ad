"""The accuracy gate: has any method become worse than its stored baseline?

checking.py has the commands. Each turns both of its sides into a `Baseline`, finds their `Overlap`,
and judges the shared fits in comparison.py. renewal.py makes the next baseline.
"""
