"""A problem's responses, completed from the data and from what the user says of each."""

from collections.abc import Iterable, Mapping
from typing import Any

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import MODELS, ResponseModel
from mixdesign.problem.records import Problem
from mixdesign.problem.reformulation import CHANGE
from mixdesign.problem.responses import Response

COST_NAMES = ("cost", "price")


def with_responses(
    problem: Problem, data: Measurements, changes: Iterable[tuple[str, Mapping[str, Any]]] = ()
) -> Problem:
    """With these changes, by response. Without measured `responses` in the problem, every column of the data is one."""
    responses = [dict(response) for response in problem.responses]
    if all(response.is_computed for response in problem.responses):
        responses = [*({"name": name} for name in data.values), *responses]
    for response in (each for each in responses if each["name"] in data.pass_fail):
        response["kind"] = "pass_fail"
    for name, fields in changes:
        names = [each["name"] for each in responses]
        own = next((each for each in responses if name_key(each["name"]) == name_key(name)), None)
        priced = any(item.price is not None for item in problem.ingredients) or not phrases.meant(name, names)
        if own is None and name_key(name) in COST_NAMES and priced:
            if not any(each.get("from_prices") for each in responses):
                responses.append({"name": name, "from_prices": True})
            own = next(each for each in responses if each.get("from_prices"))
        if own is None and problem.control and name_key(name) == name_key(CHANGE["name"]):
            responses.append(own := {"name": name, "from_control": True})
        if own is None and (content := next((x for x in problem.content_names if name_key(x) == name_key(name)), None)):
            responses.append(own := {"name": content, "from_contents": True})
        own = own or responses[names.index(_one_meant(name, names))]
        fields = dict(fields)
        if fields.pop("in_percent", False) and (own.get("from_contents") or own.get("from_control")):
            own["unit"] = "%"
        own |= fields
    return _with_models_that_learn(problem.replace(responses=responses), data)


def _with_models_that_learn(problem: Problem, data: Measurements) -> Problem:
    """Only the flexible model learns from related data, so a response that has such and no model of its own gets it."""
    borrowing = {name for study in data.borrowed for name in Matching(problem, study).responses}
    responses = []
    for response in problem.responses:
        has_a_model = response.model or response.terms is not None or problem.model == "flexible"
        learns = response.learns_from or response.name in borrowing
        responses.append(response.model_copy(update={"model": "flexible"}) if learns and not has_a_model else response)
    return problem.model_copy(update={"responses": tuple(responses)})


def with_sources(problem: Problem, pairs: Iterable[tuple[str, str]]) -> Problem:
    """The first response of each pair learns from the second."""
    responses = {response.name: response for response in problem.responses}
    for pair in pairs:
        late, early = (name if name in responses else _one_meant(name, list(responses)) for name in pair)
        sources = tuple(dict.fromkeys([*(responses[late].learns_from or ()), early]))
        responses[late] = responses[late].model_copy(update={"learns_from": sources})
    return problem.replace(responses=list(map(dict, responses.values())))


def _one_meant(name: str, names: list[str]) -> str:
    if len(meant := phrases.meant(name, names)) > 1:
        raise ProblemError(f"'{name:.40}' could be {phrases.listing(map(repr, meant), 'or')}. Give its whole name.")
    if not meant:
        raise ProblemError(f"There is no response '{name:.40}'. {phrases.suggestion(name, names)}")
    return meant[0]


def with_model(problem: Problem, model: ResponseModel | None) -> Problem:
    """For every response. An order of polynomial leaves alone those that have chosen a polynomial of their own."""

    def changed(response: Response) -> Response:
        keeps = response.is_computed or (model in MODELS and response.model != "flexible")
        return response if keeps else response.model_copy(update={"model": model, "terms": None})

    return problem.replace(responses=list(map(changed, problem.responses))) if model else problem
