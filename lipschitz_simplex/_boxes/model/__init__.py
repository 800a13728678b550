"""From the traced functions to the quantities that the kernels propagate and relax."""
