"""Takes digests of a study's code, and sends that same code to the workers.

A digest is a short hash that changes whenever the code does. snapshot.py is the place to start.
"""
