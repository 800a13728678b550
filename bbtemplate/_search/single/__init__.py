"""The search of a `Problem`: one task at a time.

`search` holds the tasks, and `steps` calls the rules; `wrappers` add the optional rules and the
events. A selection is one of the `pools`, `auto`, or the `users_queue`.
"""
