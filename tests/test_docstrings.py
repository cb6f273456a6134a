"""Whatever the reference lists has a docstring that stands alone."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import pytest

import keras_mi
from tools import interface

PUBLIC = interface.public()
WITH_EXAMPLES = [path for path, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")]


def test_every_function_describes_its_arguments_and_what_it_returns():
    for path, function in PUBLIC.items():
        if isinstance(function, type):
            continue
        signature, text = inspect.signature(function), inspect.getdoc(function)
        for name, parameter in signature.parameters.items():
            if name not in ("self", "cls") and "*" not in str(parameter).partition(":")[0]:
                assert re.search(rf"(?m)^ +[\w, ]*\b{name}\b[\w, ]*:", text), (path, name)
        assert ("Returns:" in text) == (signature.return_annotation is not None), path


def test_no_docstring_in_the_package_leaves_its_subject_to_the_name():
    fragment = re.compile(r"(Of|Those|That of|With|Without|From|As|Its|It|Also|Less) ")
    found = [
        f"{path.name}: {node.name}"
        for path in Path(keras_mi.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        if fragment.match(ast.get_docstring(node) or "")
    ]
    assert found == []


def test_help_shows_the_flags_as_keywords():
    parameters = inspect.signature(keras_mi.reproduce).parameters
    assert (parameters["threads"].default, "flags" in parameters) == (1, False)


@pytest.mark.slow
@pytest.mark.parametrize("path", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(path, in_process):
    example = doctest.DocTestParser().get_doctest(PUBLIC[path].__doc__, {}, path, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
