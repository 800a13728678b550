"""The search of a `BatchProblem`: arrays of tasks.

`search` holds the tasks, and `steps` calls the rules and the `optional_rules`, on batches of the
`sizes`. A selection is one of the `pools`. Best first uses the `array_heap` and its `task_table`.
"""
