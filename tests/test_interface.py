"""
The public interface is the one in interface.txt.

A release may add to that file. Removing a line, or changing one except by appending an argument
with a default, an option, a member or a column, breaks users' programs.
"""

import inspect
import re
from functools import cache
from pathlib import Path

import pytest
from statsmodels.iolib.summary import Summary

import bootstrap_econ as be
from tests.support.fits import AR, DATA, OLS, VAR

RUN = {"reps": 19, "rng": 1}
CALLS = ("bootstrap_test", "bootstrap_conf_int", "bootstrap_fit", "bootstrap_params")


@cache
def results():
    """Return one result of each class."""
    return [
        OLS.dgp("x = 0"),
        OLS.bootstrap_test("x = 0", **RUN),
        OLS.bootstrap_test(**RUN),
        OLS.bootstrap_conf_int("x", **RUN),
        OLS.bootstrap_params(**RUN),
        OLS.bootstrap_fit(**RUN),
        be.supf_test(AR, **RUN),
        be.irf_bands(VAR, 2, **RUN),
        be.kernel_density(DATA.x, 0, **RUN),
        be.size_study(OLS, "x = 0", methods="wild", sims=2, **RUN),
    ]


def signature(function):
    """Write a function's arguments and defaults, and the options that its last one takes."""
    parts = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    text = str(inspect.Signature(parts))
    if "**options" in text and function.__name__.startswith("from_"):
        required = {p.name: len for p in parts[:-1] if p.default is p.empty}
        with pytest.raises(be.BootstrapError, match="not an option") as refusal:
            function(**required, unknown=0)
        text += " takes " + ", ".join(sorted(re.findall(r"'(\w+)'", str(refusal.value))))
    return text


def members(name, owner, skipped=()):
    public = [word for word in dir(owner) if word[0] != "_" and word not in skipped]
    methods = [word for word in public if inspect.isroutine(inspect.getattr_static(owner, word))]
    if attributes := [word for word in public if word not in methods]:
        yield f"{name} has {', '.join(attributes)}"
    yield from (f"{name}.{word}{signature(getattr(owner, word))}" for word in methods)


def interface():
    made = {type(result) for result in results()}
    for name in be.__all__:
        item = getattr(be, name)
        if inspect.isfunction(item):
            yield name + signature(item)
        elif issubclass(item, Exception):
            yield f"{name} is a {item.__base__.__name__}"
        elif item not in made:
            yield name + signature(item)
            fields = getattr(item, "__match_args__", ())
            yield from members(name, item, (*CALLS, *fields))
    for result in results():
        name, frame = type(result).__name__, result.to_frame()
        yield from members(name, result, ("get", "items", "keys", "values"))
        labels = [label for label in frame.index.names if isinstance(label, str)]
        by = f" by {', '.join(labels)}" * (frame.index.nlevels > 1)
        yield f"{name} stores {', '.join(frame)}{by}"
    inherited = [word for word in dir(Summary()) if not word.startswith("as_")]
    yield from members("summary", results()[0].summary(), inherited)


def test_the_interface_is_the_recorded_one():
    assert list(interface()) == Path(__file__).with_name("interface.txt").read_text().splitlines()


def test_completion_offers_only_public_names():
    assert set(dir(be)) == {*be.__all__, "__version__"}


@pytest.mark.parametrize("call", CALLS)
def test_every_wrapper_has_the_same_calls(call):
    wrappers = [
        item for item in vars(be).values() if isinstance(item, type) and hasattr(item, call)
    ]
    arguments = {signature(getattr(wrapper, call)) for wrapper in wrappers}
    assert arguments == {signature(getattr(be, call)).replace("res, ", "")}


def test_shared_arguments_have_one_default():
    shared = inspect.signature(be.bootstrap_test).parameters
    for name in be.__all__:
        if inspect.isfunction(function := getattr(be, name)):
            for own in inspect.signature(function).parameters.values():
                if own.name in shared and own.kind is own.KEYWORD_ONLY:
                    assert own.default == shared[own.name].default, (name, own.name)


def test_helpers_take_every_shared_argument():
    shared = {
        name: own.default
        for name, own in inspect.signature(be.bootstrap_test).parameters.items()
        if name not in ("res", "hypothesis", "restricted", "statistic", "alternative")
    }
    assert be.supf_test(AR, **shared | RUN).pvalue == be.supf_test(AR, **RUN).pvalue


def test_public_names_have_examples():
    for name in be.__all__:
        assert ">>>" in getattr(be, name).__doc__, name
