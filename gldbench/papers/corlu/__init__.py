"""Corlu and Meterelliyoz (2015): which FMKL estimator performs best?"""
