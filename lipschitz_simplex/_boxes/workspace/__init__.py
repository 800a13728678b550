"""The arrays in which kernels examine a box. They are never saved or sent."""
