"""The parts of ``auto``: a posterior, its correction for misfit, and the nearest member."""
