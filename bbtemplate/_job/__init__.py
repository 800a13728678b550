"""A job: one or more ranks that search, and rank 0's supervision of them.

A sequential run is a job of one rank, so limits, progress and checkpoints exist only once.

rank, messages            the protocol that every rank runs: read these first
searcher, failures        a rank's own search, and what it raises
balancing, ramp_up        how tasks and incumbents move, and how the first tasks are dealt
rounds                    how tasks move instead, where states have owners
leader, supervisor        rank 0: it starts the surveys, and acts on their answers through
budgets, progress, results, saver
calls/                    sharing out the calls of `map`, instead of tasks
launch, worker, signals   starting a job where the options say, and interrupting it
agreement                 checking that all ranks hold the same problem
flags                     the options as command-line flags
"""
