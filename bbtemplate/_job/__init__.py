"""A job: one or more ranks that search, and rank 0's supervision of them.

A sequential run is a job of one rank, so limits, progress and checkpoints exist only once.
"""
