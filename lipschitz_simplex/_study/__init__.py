"""The paper's experiment, rerun on the catalogue."""
