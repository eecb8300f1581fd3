import pytest

from mixdesign import ProblemError
from mixdesign.problem.recipe import with_stated_total
from mixdesign.problem.typed_rules import rules_text, with_rules
from mixdesign.views.rule_words import rule_sentences
from tests.problems import make

NAMES = ["A", "B", "C", "Oil A", "Salt, fine", "No sugar"]
PROBLEM = make(*[()] * len(NAMES), names=NAMES)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("at most 2 of A, B, C", "Every blend holds at most 2 of A, B and C."),
        ("At most three ingredients", "Every blend holds at most 3 of the ingredients."),
        ("exactly 1 of oil a or B", "Every blend holds exactly 1 of Oil A and B."),
        ("at least 1 of Salt, fine, A, and B", "Every blend holds at least 1 of Salt, fine, A and B."),
        ("between 1 and 2 of: A; B; C", "Every blend holds 1 to 2 of A, B and C."),
        ("at least 2 and at most 4 ingredients", "Every blend holds 2 to 4 of the ingredients."),
        ("not A with No sugar", "No blend holds both A and No sugar."),
        ("never A with B or C", "No blend holds both A and B. No blend holds both A and C."),
        ("C = 0 or >= 5%", "C is absent, or at least 5 %."),
        ("C = 0 or 5 to 30 %", "C is absent, or from 5 % to 30 %."),
        ("C = 0% or C ≥ 50 g", "C is absent, or at least 5 %."),
        ("C = 0 or 2%", "C is absent, or exactly 2 %."),
        ("No sugar <= 5%", "No sugar makes up at most 5 % of every blend."),
        ("Oil A + A + B = 40%", "Oil A, A and B together make up exactly 40 % of every blend."),
        ("A/50 + B/200 = C/100", "In every blend, 0.02 × A + 0.005 × B is equal to 0.01 × C."),
        ("A / B >= 2", "In every blend, A / B is at least 2."),
        ("A >= 2 B", "In every blend, A is at least 2 × B."),
        ("A - 2 B <= 10%", "In every blend, A − 2 × B is at most 10 %."),
    ],
)
def test_a_rule_is_said_back_and_survives_being_shown(text, said):
    problem = with_rules(PROBLEM, text)
    assert " ".join(rule_sentences(problem)) == said
    unlabelled = problem.replace(choices=[{**dict(choice), "label": None} for choice in problem.choices])
    for stated in (problem, unlabelled):
        again = with_rules(stated.replace(constraints=[], choices=[]), rules_text(stated))
        assert rule_sentences(again) == rule_sentences(problem)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("at most 2 of A, Oil", "'Oil' is not an ingredient. Did you mean 'Oil A'"),
        ("at most 2 of A, B, A", "names A twice"),
        ("at most 2 of A B", "Put commas"),
        ("at most 20% of A, B", "not understood"),
        ("at least 3 of A, B", "only 2 to choose from"),
        ("3 to 1 of A, B, C", "at least 3 and at most 1"),
        ("not A with B and C", "could mean two things"),
        ("not A and B", "not A with B"),
        ("A = 0 or >= 5", "Write 5% if you mean percent"),
        ("A = 0 or B >= 5%", "least useful amount of A"),
        ("A + B = 0 or >= 5%", "single ingredient"),
    ],
)
def test_a_doubtful_rule_is_refused(text, message):
    with pytest.raises(ProblemError, match=message):
        with_rules(PROBLEM, text)


def test_none_or_enough_does_not_overrule_a_minimum():
    with pytest.raises(ProblemError, match="minimum of 10 %, so it is never 0"):
        with_rules(make((0.1,), ()), "A = 0 or >= 5%")


def test_the_rest_of_a_recipe_is_not_counted_as_an_ingredient():
    problem = with_stated_total(with_rules(make((), (), ()), "at most 2 ingredients\nA + B + C = 9%"))
    assert [choice.among for choice in with_rules(problem, "at least 1 ingredient").choices] == [("A", "B", "C")] * 2
