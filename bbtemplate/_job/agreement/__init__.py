"""Checking, before they search together, that MPI ranks hold the same problem.

Workers and simulated ranks get copies of one problem, but each MPI rank builds its own.
"""
