"""From a Python function to instructions: its bytecode, its variables and what it calls."""
