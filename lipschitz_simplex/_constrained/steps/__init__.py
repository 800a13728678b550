"""The kernels that examine one box. Read `examination` first."""
