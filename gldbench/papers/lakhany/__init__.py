"""Lakhany and Mausser (2000): moment matching and least squares, with restarts."""
