"""A public function that is handed the wrong kind of thing says which argument it was."""

import inspect

import pandas as pd
import pytest

import tomlib as tom
from tomlib import viz

RATINGS = pd.DataFrame({"user": [1], "item": [1], "rating": [5]})
MARKET = tom.Market([1, 1, 1], [0.9, 0.5, 0.2])
WRONG = dict.fromkeys(["market", "markets", "runs", "grid", "study", "preferences"], RATINGS)
WRONG |= dict.fromkeys(["ratings", "log", "path", "shares", "scores"], MARKET)
FIRST_ARGUMENT = {
    thing: next(iter(inspect.signature(thing).parameters), None)
    for package in (tom, viz)
    for name in package.__all__
    if inspect.isfunction(thing := getattr(package, name))
}


@pytest.mark.parametrize(
    "function", [each for each in FIRST_ARGUMENT if FIRST_ARGUMENT[each] in WRONG]
)
def test_a_wrong_first_argument_is_named(function):
    first, *others = inspect.signature(function).parameters.values()
    required = {
        each.name: [1, 1, 1]
        for each in others
        if each.default is each.empty and each.kind is not each.VAR_KEYWORD
    }
    if "steps" in required:
        required["steps"] = 1
    with pytest.raises(TypeError, match=rf"^{first.name}\b"):
        function(WRONG[first.name], **required)
