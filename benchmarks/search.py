"""Quality and time of the searches: python -m benchmarks.search [--peer PYTHON] [--only PATTERN]"""

import argparse
import math
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence

import mixdesign
from benchmarks import peer, process
from benchmarks.cases import Case, load_cases, scenario
from benchmarks.plain_descent import plain_descent
from benchmarks.timing import forget, solved, timed
from mixdesign.blas import single_threaded_blas
from mixdesign.examples import FOLDER, examples
from mixdesign.planning.ranking import quick_ranking
from mixdesign.planning.sweep import Sweep
from mixdesign.search import instance
from mixdesign.search.compiling import compile_kernels
from mixdesign.search.descent.descend import build_candidates, descend, random_start
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers

REACHED = 1 - 1e-6


def reaches_published(case: Case, result: mixdesign.Result, published: float) -> bool:
    """The paper prints some values to four decimals only."""
    return case.score(result, published) >= REACHED or round(case.value(result), 4) == published


def _bound(result: mixdesign.Result) -> str:
    bound = result.efficiency_bound
    if result.proved:
        return "proved"
    return "" if bound is None else f"{math.floor(1000 * bound) / 10}"


def quality_table(cases: list[Case], seeds: int, peer_python: str | None) -> None:
    print("| case | auto, worst | auto, best | s | bound | vnd | s | CODEX | s | auto gets there (ms) |")
    print("| --- " * 10 + "|")
    vnd_scores, published, speedups, proved, fine_bounds = [], [], [], [], []
    for case in cases:
        runs = [timed(solved, case.problem, case.criterion, seed=seed) for seed in range(seeds)]
        scores, first = [case.score(result) for result, _ in runs], runs[0][0]
        cells = [
            case.name,
            f"{100 * min(scores):.4f}",
            f"{100 * max(scores):.4f}",
            f"{max(s for _, s in runs):.2f}",
            _bound(first),
        ]
        if case.group == "scenario":
            proved.append(first.proved)
        elif case.group == "fine":
            fine_bounds.append(first.efficiency_bound or 0)
        try:
            result, seconds = timed(solved, case.problem, case.criterion, "vnd", time_limit=10)
            cells += [f"{100 * case.score(result):.4f}", f"{seconds:.2f}{' (cut)' if result.stopped else ''}"]
            if case.group == "scenario":
                vnd_scores.append(case.score(result))
                if case.published is not None:
                    published.append(reaches_published(case, result, case.published))
        except mixdesign.ProblemError:
            cells += ["too large", ""]
        if peer_python and case.group == "scenario":
            if rival := peer.codex(peer_python, case):
                forget()
                sooner = peer.seconds_to_reach(case, case.score(rival[0]), first.terms)
                speedups.append(rival[1] / sooner)
                cells += [f"{100 * case.score(rival[0]):.2f}", f"{rival[1]:.1f}", f"{1000 * sooner:.0f}"]
            else:
                cells += ["no design"]
        print("| " + " | ".join(cells + [""] * (10 - len(cells))) + " |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    if vnd_scores:
        print(
            f"vnd on the scenarios: worst {100 * min(vnd_scores):.3f} %; best known reached in "
            f"{sum(score >= REACHED for score in vnd_scores)} of {len(vnd_scores)}, the published value in "
            f"{sum(published)} of {len(published)}"
        )
        print(f"Proved: {sum(proved)} of {len(proved)}")
    print(f"Fine steps: the bound is within 1 % in {sum(bound >= 0.99 for bound in fine_bounds)} of {len(fine_bounds)}")
    if speedups:
        mean = statistics.geometric_mean(speedups)
        print(f"CODEX's quality {mean:.0f} times sooner over {len(speedups)} cases (least {min(speedups):.0f})")


def descent_speed(starts: int = 10) -> None:
    built = instance.build_instance(scenario("3.3.2"), "D")
    candidates, compiled, plain = build_candidates(built, built.pool), 0.0, 0.0
    for seed in range(starts):
        start = random_start(candidates, built.supply, generator(seed))
        compiled += timed(descend, candidates, built.supply, start, generator(seed), Workers().flag)[1] / starts
        with single_threaded_blas():
            plain += (
                timed(plain_descent, candidates.blends, candidates.terms, built.supply.limit, start, seed)[1] / starts
            )
    print(f"One start on 3.3.2 D: {1000 * compiled:.2f} ms; NumPy {1000 * plain:.0f} ms; {plain / compiled:.0f} times")


def scaling() -> None:
    usual = scenario("6.2")
    for method in ("auto", "vnd"):
        one, two = (timed(solved, usual, "I", method, threads=threads)[1] for threads in (1, 2))
        print(f"6.2 I, {method}: {one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f} times")
    tenfold = usual.with_stock({item.name: 10 * (item.stock or 0) for item in usual.ingredients})
    twenty = [{"name": f"x{i}", "upper": 0.1 + 0.01 * i, "stock": 1.5 + 0.1 * i} for i in range(20)]
    for criterion in "DI":
        (result, seconds), base = timed(solved, tenfold, criterion), timed(solved, usual, criterion)[1]
        print(
            f"6.2 {criterion}, ten times the stock: {result.runs} runs in {seconds:.1f} s "
            f"({seconds / base:.1f} times as long), bound {result.efficiency_bound:.4f}"
        )
        result, seconds = timed(solved, mixdesign.Problem(model="linear", ingredients=twenty), criterion)
        error = result.to_dict()["average_variance_error"] / result.average_variance
        print(
            f"20 ingredients, linear, {criterion}: {result.runs} runs in {seconds:.1f} s, "
            f"sampling error {100 * error:.3f} %"
        )
    large = next(case for case in load_cases() if case.name == "free-12 I")
    late = max(timed(solved, large.problem, time_limit=limit)[1] - limit for limit in (0.05, 0.5, 2))
    print(f"free-12 under a time limit: at most {late:.2f} s late")


def planning() -> None:
    def priced(problem: mixdesign.Problem, prices: Sequence[float]) -> mixdesign.Problem:
        items = zip(problem.ingredients, prices, strict=True)
        return problem.replace(ingredients=[dict(item) | {"price": price} for item, price in items])

    bread, six = examples()["Bread flours"], priced(scenario("6.2").replace(step=None), range(2, 8))
    sweeps = {
        "Bread": (bread, "Spelt", 10.9, 0.5),
        "6.2": (six, "x2", 7, 0.25),
        "4.2": (scenario("4.2"), "x1", 5.5, 0.25),
    }
    for name, arguments in sweeps.items():
        swept, seconds = timed(mixdesign.sweep, *arguments)
        print(f"{name}, sweep: {seconds:.1f} s, {_against_full_searches(swept)}")
    print(f"Bread, grid: {timed(mixdesign.sweep_pair, bread, ('Spelt', 12.9, 2), ('Wheat', 30.2, 5))[1]:.1f} s")
    for name, problem, goal in (
        ("Bread", bread, {"target_variance": 0.15}),
        ("6.2", six, {"target_variance": 0.18}),
        ("4.2", priced(scenario("4.2"), (10, 4, 2, 3)), {"budget": 30}),
    ):
        advice, seconds = timed(mixdesign.advise, problem, **goal)
        print(f"{name}, {goal}: {seconds:.1f} s; {advice.cost:.2f} for {advice.result.average_variance:.6f}")


def recipes() -> None:
    """Each recipe's bottleneck, and a sweep of it to twice its stock."""
    for case in load_cases():
        if case.group == "recipes" and case.criterion == "I":
            ranking, quick = timed(quick_ranking, case.problem, "I")
            assert ranking is not None
            name = ranking.offers[0].ingredient
            stock = case.problem.ingredients[case.problem.position(name)].stock or 0
            swept, seconds = timed(mixdesign.sweep, case.problem, name, 2 * stock, stock / 9)
            print(f"{case.name}: {name} in {quick:.1f} s. Sweep: {seconds:.1f} s, {_against_full_searches(swept)}")


def _against_full_searches(swept: Sweep) -> str:
    steps = [step.result for step in swept.steps if step.result]
    losses = [1 - result.design.efficiency(mixdesign.solve(result.problem).design, "I") for result in steps]
    worst, mean = 100 * max(losses), 100 * statistics.mean(losses)
    return f"at most {worst:.3f} % below a full search of a step, and {mean:.3f} % on average"


def demands() -> None:
    """What tidying costs at a fine step, and the problems with requirements."""
    losses, twins = {}, 0
    for case in load_cases():
        if case.group == "checks":
            result, seconds = timed(solved, case.problem, case.criterion, tidy=True)
            print(f"{case.name}, with requirements: {100 * case.score(result):.3f} % in {seconds:.1f} s", flush=True)
        elif case.group in ("scenario", "field"):
            raw = solved(case.problem.replace(step=0.001), case.criterion)
            result = solved(raw.problem, case.criterion, tidy=True) if raw.design.checks.twins else raw
            losses[case.name] = 1 - result.design.efficiency(raw.design, case.criterion)
            if result.design.checks.twins:
                twins += 1
    worst = max(losses, key=losses.__getitem__)
    print(f"Step 0.001: twins in {twins} of {len(losses)}; tidying costs at most {100 * losses[worst]:.3f} % ({worst})")


def proofs() -> None:
    for case in load_cases():
        if case.group == "scenario" and not solved(case.problem, case.criterion).proved:
            result, seconds = timed(solved, case.problem, case.criterion, prove=60)
            print(f"{case.name}, a minute's proof: bound {result.efficiency_bound:.5f} after {seconds:.0f} s")
    bread = examples()["Bread flours"]
    print(f"Bread, both designs: {sum(timed(solved, bread, each, tidy=True)[1] for each in 'DI'):.2f} s")
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "mixdesign", "solve", str(FOLDER / "scenarios" / "3.3.2.json")]
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        print(f"The first solve: {timed(subprocess.run, command, env=environment, capture_output=True)[1]:.1f} s")


def other_regions(cases: list[Case], seeds: int) -> None:
    print("| case | worst | best | seeds at 99.7 | s | bound |\n" + "| --- " * 6 + "|")
    for case in cases:
        runs = [timed(solved, case.problem, case.criterion, seed=seed) for seed in range(seeds)]
        scores, slowest = [100 * case.score(result) for result, _ in runs], max(seconds for _, seconds in runs)
        reached, bound = sum(score >= 99.7 for score in scores), _bound(runs[0][0])
        print(
            f"| {case.name} | {min(scores):.2f} | {max(scores):.2f} | {reached} | {slowest:.1f} | {bound} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a Python that has pyoptex")
    parser.add_argument("--only", help="just the cases whose names match this pattern")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    compile_kernels()
    cases = [case for case in load_cases() if re.search(arguments.only or "", case.name)]
    if plain := [case for case in cases if case.group in ("scenario", "fine", "field")]:
        quality_table(plain, arguments.seeds, arguments.peer)
    if others := [case for case in cases if case.group in ("recipes", "narrow", "choices", "process")]:
        other_regions(others, arguments.seeds)
    with_factors = [case for case in cases if case.group == "process"]
    if arguments.peer and with_factors:
        process.against_pyoptex(with_factors, arguments.peer)
    if not cases or not arguments.only:
        descent_speed()
        scaling()
        planning()
        recipes()
        demands()
        proofs()
        process.against_opdesmixr()


if __name__ == "__main__":
    main()
