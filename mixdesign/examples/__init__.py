"""Problems to start from: four made-up worked examples, and the scenarios of Syafitri, Sartono and Goos (2015)."""

from functools import cache
from pathlib import Path

from mixdesign.files.readers.problem_file import load_problem
from mixdesign.problem.records import Problem

FOLDER = Path(__file__).parent


@cache
def examples() -> dict[str, Problem]:
    """The examples by name. The first is the one that the app opens on."""
    paths = [*sorted(FOLDER.glob("*.json")), *sorted(FOLDER.glob("scenarios/*.json"), key=lambda path: path.stem)]
    return {problem.name: problem for problem in map(load_problem, paths)}
