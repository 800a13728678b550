"""The steps that examine one region: contract, bound, find a point, split."""
