"""The former home of these functions."""

from lipschitz_simplex._tracing.record import record_constraint, record_cost

__all__ = ["record_constraint", "record_cost"]
