"""How many simplices a kernel works on at once."""

WIDTH = 16  # in machine code, a few vector registers
PLAIN_WIDTH = 1024  # in Python, where each operation is a call of NumPy
