"""The search of a `BatchProblem`: arrays of tasks."""
