"""The simplicial solver beside a single-purpose compiled loop that enumerates the cells of phi1."""

from report import print_table, timed
from simplicial_common import solve, start_of
from simplicial_loops import enumerating_loop

ACCURACIES = {3: 1_000, 4: 20_000, 5: 193_902, 6: 1_150_000}


def compare(n: int, atol: float) -> list[object]:
    name = f"rosenbrock-{n}"
    roots, _, constants = start_of(name)
    enumerating_loop(roots, n, constants, 1e9)  # compile outside the timings
    solve(name, atol, rule="aggregate", node_limit=1000)
    baseline, (_, count) = timed(lambda: enumerating_loop(roots, n, constants, float(atol)), 1)
    aggregate, same_rule = timed(lambda: solve(name, atol, rule="aggregate"), 1)
    default, default_rule = timed(lambda: solve(name, atol))
    return [
        n,
        f"{atol:,}",
        f"{baseline:.1f} s, {count:,} bisections of {baseline / count * 1e6:.0f} µs",
        f"{aggregate:.2f} s, {same_rule.nit:,}",
        f"{baseline / aggregate:.1f}x" + " (at least 5x)" * (n == 5),
        f"{default:.2f} s, {default_rule.nit:,}",
        f"{baseline / default:.1f}x" + " (at least 30x)" * (n == 5),
    ]


def main() -> None:
    print_table(
        ["n", "atol", "baseline", '`rule="aggregate"`', "faster by", "defaults", "faster by"],
        (compare(n, atol) for n, atol in ACCURACIES.items()),
    )


if __name__ == "__main__":
    main()
