"""The manual's commands and Python examples run, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks import pictures
from mixdesign.ui.manual import CONTENTS, PICTURE

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These serve the app, need Docker, install something or run the tests.
NOT_RUN = ("python start.py", "pip install ", "docker compose ", "make ", "mixdesign app")
SEARCHES = ("solve", "recommend", "sweep", "advise", "next")  # these are run with less effort, to save time


def blocks_of(page):
    return BLOCK.findall(page.read_text("utf-8"))


def prose_of(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def commands_in(block):
    return [line for line in block.splitlines() if not line.startswith(NOT_RUN)]


def has_examples(page):
    return any(language == "python" or (language == "sh" and commands_in(text)) for language, text in blocks_of(page))


def made_up_runs(count, seed):
    rng = np.random.default_rng(seed)
    cement, sand = rng.integers(20, 41, count), rng.integers(30, 51, count)
    strength = cement + 0.2 * sand + rng.normal(0, 0.5, count)
    return pd.DataFrame({"Cement": cement, "Sand": sand, "Water": 100 - cement - sand, "Strength": strength.round(1)})


def write_the_readers_own_files():
    """Those that the manual names without showing them."""
    young, old = made_up_runs(8, 0).assign(Age=7), made_up_runs(8, 0).assign(Age=28)
    old["Strength"] += 10
    pd.concat([young, old]).to_excel("past.xlsx", index=False)

    made_up_runs(12, 1).to_csv("old-runs.csv", index=False)
    made_up_runs(5, 2).to_csv("new-runs.csv", index=False)
    problem = {
        "model": "flexible",
        "step": 0.02,
        "ingredients": [
            {"name": "Cement", "lower": 0.2, "upper": 0.4},
            {"name": "Sand", "lower": 0.3, "upper": 0.5},
            {"name": "Water"},
        ],
        "responses": [{"name": "Strength", "goal": "maximise"}],
    }
    Path("new.json").write_text(json.dumps(problem), "utf-8")

    stability = made_up_runs(10, 3).rename(columns={"Strength": "Separation wk1"})
    stability["Separation wk4"] = (3 * stability["Separation wk1"] + np.arange(10) % 3).head(6)
    stability.to_csv("stability.csv", index=False)


def fill_in(run_sheet):
    book = openpyxl.load_workbook(run_sheet)
    sheet = book.worksheets[0]
    (header,) = (cell for row in sheet for cell in row if cell.value == "Response")
    for row in sheet.iter_rows(header.row + 1):
        number, first_amount = row[0].value, row[2].value
        if isinstance(number, int):
            row[header.column - 1].value = first_amount / 100 + number % 3 / 10
    book.save(run_sheet)


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(run, page):
    write_the_readers_own_files()
    shown_table = None
    for language, text in blocks_of(page):
        if language == "csv":
            shown_table = text
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for line in commands_in(text):
                program, *arguments = shlex.split(line, comments=True)
                assert program == "mixdesign", f"Run this command, or add it to NOT_RUN: {line}"
                if shown_table:  # it is the input of the command below it
                    Path(arguments[1]).write_text(shown_table, "utf-8")
                    shown_table = None
                if arguments[0] in SEARCHES:
                    arguments += ["--effort", "quick"]
                code, _, said = run(*arguments)
                assert code == 0, f"{line}\n{said}"
                if "--run-sheet" in arguments:
                    fill_in(arguments[arguments.index("--run-sheet") + 1])


def test_the_example_of_a_problem_file_is_accepted(run):
    problem, factors = (json.loads(text) for language, text in blocks_of(DOCS / "formats.md") if language == "json")
    for fields in (problem, factors | {"ingredients": problem["ingredients"], "model": "linear"}):
        Path("problem.json").write_text(json.dumps(fields), "utf-8")
        code, _, said = run("check", "problem.json", "--json")
        assert code == 0, said


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_anchor_and_picture_exists(page):
    broken = []
    for link in re.findall(r"\]\(([^)]+)\)", prose_of(page)):
        if link.startswith(("http://", "https://")):
            continue
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


def test_every_picture_is_shown_and_none_needs_a_network():
    shown = {page.parent / file for page in PAGES for _, file in PICTURE.findall(prose_of(page))}
    assert shown == set((DOCS / "pictures").iterdir())


def test_the_readme_and_the_app_list_every_page_in_the_same_groups():
    listed = {}
    for line in prose_of(README).partition("## Manual")[2].splitlines():
        if group := re.match(r"\| \*\*(.+)\*\* \|", line):
            topics = listed[group[1]] = []
        elif link := re.match(r"\| \[(.+?)\]\(docs/(.+?)\.md\)", line):
            title, topic = link.groups()
            assert prose_of(DOCS / f"{topic}.md").startswith(f"# {title}\n")
            topics.append(topic)
    assert list(listed.items()) == [(group, list(topics)) for group, topics in CONTENTS.items()]
    in_the_app = [topic for topics in CONTENTS.values() for topic in topics]
    assert sorted(in_the_app) == sorted(page.stem for page in DOCS.glob("*.md"))


def test_the_tutorial_begins_with_the_tables_that_its_pictures_were_taken_with():
    tables = [text for _, text in blocks_of(DOCS / "tutorial.md")]
    assert tables[:2] == [pictures.as_cells(pictures.INVENTORY), pictures.as_cells(pictures.INGREDIENTS)]
