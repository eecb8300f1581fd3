import pytest

from mixdesign.problem.renaming import renamed_problem, renamed_rules, renamed_term
from mixdesign.problem.typed_rules import rules_text, with_rules
from tests.problems import HOSTILE, make

NAMES = ["Oil", "Oil phase", "One", "PEG-400"]
RULES = """oil + 2Oil phase <= 60%
at most one of Oil, One and "PEG-400"
not One with oil  phase
0.5 <= Oil/PEG-400 <= 4
One = 0 or >= 5%
Mill = Oil"""


def problem_of(names, factor="Mill"):
    return make(*[()] * 4, names=names, factors=[{"name": factor, "levels": ["Oil", "dry"]}])


def meaning(problem):
    rules = [(list(x.coefficients.values()), x.lower, x.upper) for x in problem.constraints]
    named = [*(x.coefficients for x in problem.constraints), *(x.among for x in problem.choices)]
    places = [[problem.position(name) for name in names] for names in named]
    return rules, places, [item.optional for item in problem.ingredients], problem.factors[0].held


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize("new", ["Wax", "Oil 2", '5" flakes', "A + B", *HOSTILE])
def test_rules_mean_the_same_after_a_new_name(at, new):
    names = [new if place == at else name for place, name in enumerate(NAMES)]
    text = renamed_rules(RULES, {NAMES[at]: new}, [*NAMES, "Mill"], ["Mill"])
    before = with_rules(problem_of(NAMES), RULES)
    assert meaning(with_rules(problem_of(names), text)) == meaning(before)
    after = renamed_problem(before, {NAMES[at]: new})
    assert (after.names, meaning(after)) == (names, meaning(before))
    assert meaning(with_rules(problem_of(names), rules_text(after)))[:2] == meaning(before)[:2]


def test_two_names_can_be_swapped_and_other_lines_stay_as_typed():
    text = renamed_rules(
        "A >= 2 B\n C  <= 5%\nMill = A", {"A": "B", "B": "A", "Mill": "Grinder"}, [*"ABC", "Mill"], ["Mill"]
    )
    assert text == "B >= 2 A\n C  <= 5%\nGrinder = A"


def test_terms_follow():
    known, new_names = ["A", "A-1", "B", "Mill"], {"A": "Oil", "Mill": "Grinder"}
    terms = [renamed_term(term, new_names, known) for term in ("A*B*(A-B)", "A-1*B", "A*Mill[A]")]
    assert terms == ["Oil*B*(Oil-B)", "A-1*B", "Oil*Grinder[A]"]
