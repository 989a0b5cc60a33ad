"""The measures of performance. statistics.py holds their table, and is the place to start.

A *statistic*, such as the RMSE, applied to a *subject*, such as the 99% quantile, is a *measure*.
"""
