"""Making the calls of one `map` at the same time.

pending              the state of each call: read this first
dispatcher, server   on the job's own ranks: rank 0 hands the calls out, and the others make them
executors            on a pool of the user's
"""
