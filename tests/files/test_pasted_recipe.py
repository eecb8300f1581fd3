import pytest

from mixdesign import ProblemError
from mixdesign.files.readers.recipe import read_recipe


@pytest.mark.parametrize(
    "text",
    [
        "Water 77.5\nPEG 400 20\n1,3-Butanediol 2.5",
        "Ingredient\t%\r\nWater\t77,5\r\nPEG 400\t20\r\n1,3-Butanediol\t2,5\r\nTotal\t100\r\n",
        "Water: 77.5 %\n\nPEG 400: 20%\n1,3-Butanediol: 2.5 %",
        "Water;0,775\nPEG 400;0,2\n1,3-Butanediol;0,025",
        "Water, 155 g\nPEG 400, 0.04 kg\n1,3-Butanediol, 5 g",
        "Name\tWeight (g)\nWater\t155\nPEG 400\t40\n1,3-Butanediol\t5",
        "Water\t155\tg\nPEG 400\t40\tg\n1,3-Butanediol\t5\tg",
        "Water q.s.\nPEG 400 20\n1,3-Butanediol 2,5",
        "Water\tto 100\nPEG 400\u00a0\t20\n1,3-Butanediol\t2.5",
        'Ingredient,Percent\nWater,77.5\nPEG 400,20\n"1,3-Butanediol",2.5',
    ],
)
def test_a_recipe_is_the_same_however_it_is_written(text):
    assert read_recipe(text) == pytest.approx({"Water": 0.775, "PEG 400": 0.2, "1,3-Butanediol": 0.025})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Water 77\nOil 20", "adds up to 97, not 100 %"),
        ("Water 80\nOil 20\nSalt", r"Line 3 \(Salt\) has no amount"),
        ("Salt\nWater 80\nOil 20", r"Line 1 \(Salt\) has no amount"),
        ("Salt\tsome\nWater\t80\nOil\t20", r"Line 1 \(Salt\) has no amount"),
        ("Water\t80\t0.01\nOil\t20\t3", "more than a name and an amount"),
        ("Water 80\nwater 20", "listed twice"),
        ("Water q.s.\nOil 20 g", "not clear how much Water"),
        ("Water 80 g\nOil 20 mL", "Oil"),
        ("Water 105\nOil -5", "Oil"),
    ],
)
def test_a_doubtful_recipe_gets_its_cause(text, words):
    with pytest.raises(ProblemError, match=words):
        read_recipe(text)
