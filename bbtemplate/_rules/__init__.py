"""What a problem's rules can use while they run.

run           the search as the rules see it: `incumbent`, `offer`, `spend`, `map`
decorators    `per_task` and `per_process`
tracked       what travels with a task for those
fingerprint   how a problem asks to be compared with a checkpoint
"""
