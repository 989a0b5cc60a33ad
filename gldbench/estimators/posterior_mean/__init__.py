"""The steps of ``auto``.

``posterior.py`` averages the quantile function over an FMKL posterior, whose likelihood is in
``marching.py``. ``misfit.py`` estimates how far that average is from the truth, and ``curve.py``
corrects it. ``nearest.py`` and ``choice.py`` find the member of a family that is nearest to the
corrected quantiles.
"""
