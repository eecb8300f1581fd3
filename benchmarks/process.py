"""Factors and blocks, against R's opdesmixr and against pyoptex."""

import statistics

import mixdesign
from benchmarks import peer
from benchmarks.cases import Case
from benchmarks.timing import forget, solved, timed
from mixdesign.region.lattice import list_points
from mixdesign.search.instance import build_instance

# The log det and the average variance of opdesmixr's designs, by ingredients and then by factors from 1 up.
OPDESMIXR = {
    3: [(13.4438, 0.097908), (26.1471, 0.136277), (42.3223, 0.180593)],
    4: [(9.3028, 0.122877), (22.8205, 0.164664), (39.8483, 0.218906)],
    5: [(0.9873, 0.143983), (14.7849, 0.201447), (31.0598, 0.282559)],
}


def against_opdesmixr() -> None:
    print("| ingredients | 1 factor: D; I | 2 factors | 3 factors | slowest, s |\n" + "| --- " * 5 + "|")
    for size, references in OPDESMIXR.items():
        cells, slowest = [], 0.0
        for count, values in enumerate(references, 1):
            factors = [{"name": f"z{at}", "lower": -1, "upper": 1} for at in range(count)]
            problem = mixdesign.Problem(
                ingredients=[{"name": f"x{at}"} for at in range(size)], factors=factors, max_runs=50
            )
            shares: list[str] = []
            for case in (
                Case("", "", problem, "D", values[0], None, None),
                Case("", "", problem, "I", values[1], None, None),
            ):
                result, seconds = timed(solved, problem, case.criterion)
                shares.append(f"{100 * case.score(result):.3f}")
                slowest = max(slowest, seconds)
            cells.append("; ".join(shares))
        print(f"| {size} | {' | '.join(cells)} | {slowest:.1f} |", flush=True)


def _as_pyoptex_states_it(case: Case) -> Case:
    """It has stock or blocks, but not both. So blocks are full, and the stock is unlimited."""
    if (blocks := case.problem.blocks) is None:
        if list_points(build_instance(case.problem, "D").lattice, 5000) is not None:
            return case
        # Its start goes through every combination of levels, which on a fine lattice takes too long.
        factors = [dict(factor) | {"step": factor.width / 2} for factor in case.problem.factors]
        return case._replace(name=f"{case.name}, coarser", problem=case.problem.replace(step=0.05, factors=factors))
    runs = blocks.size * blocks.allowed(solved(case.problem, effort="quick").runs)
    problem = case.problem.with_stock(dict.fromkeys(case.problem.names)).replace(max_runs=runs)
    return case._replace(name=f"{case.name}, without stock", problem=problem)


def against_pyoptex(cases: list[Case], python: str) -> None:
    print("| case | pyoptex, % of auto | s | auto gets there (ms) |\n" + "| --- " * 4 + "|")
    speedups = []
    for case in map(_as_pyoptex_states_it, cases):
        ours = solved(case.problem, case.criterion)
        case = case._replace(best_known=case.value(ours))
        if (rival := peer.codex(python, case)) is None:
            print(f"| {case.name} | no design | | |", flush=True)
            continue
        forget()
        sooner = peer.seconds_to_reach(case, case.score(rival[0]), ours.terms)
        speedups.append(rival[1] / sooner)
        print(f"| {case.name} | {100 * case.score(rival[0]):.2f} | {rival[1]:.1f} | {1000 * sooner:.0f} |", flush=True)
    if reached := [ratio for ratio in speedups if ratio]:
        mean = statistics.geometric_mean(reached)
        print(
            f"\nReached in {len(reached)} of {len(speedups)} cases, {mean:.0f} times sooner (least {min(reached):.0f})"
        )
