"""Signs that the rules contradict each other. A search warns of them, and a check reports them."""

ASSIGNED_INCUMBENT = (
    "a rule assigned to self.incumbent. The search does not learn of a solution that way, and the "
    "rules no longer see its incumbent, so the result may be wrong. Call self.offer(value, "
    "solution) instead, or choose another name for an attribute of your own."
)
