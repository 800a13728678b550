"""How ranks reach each other. Each kind is imported only by a run that uses it."""
