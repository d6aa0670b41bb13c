import json
from contextlib import suppress
from pathlib import Path
from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict, Field

from sirius_bench.common.errors import InputError
from sirius_bench.common.files.documents import parse_document, validate


def parse(text):
    return parse_document(text, Path("f.yaml"))


class Load(BaseModel):
    model_config = ConfigDict(extra="forbid")
    mass: float = Field(gt=0)
    shape: Literal["box", "sphere"] = "box"


class Trip(BaseModel):
    model_config = ConfigDict(extra="forbid")
    duration: float
    loads: list[Load] = []


def test_scalars_follow_yaml_1_2():
    data = parse("[1e-3, 1E3, 010, 1_000, .5, no, TRUE, ~, '1', 1:30, 2024-01-01, -.inf]").data
    assert data == [1e-3, 1e3, 10, 1000, 0.5, "no", True, None, "1", "1:30", "2024-01-01", float("-inf")]


def test_aliases_and_merges_work():
    assert parse("a: &x {m: 1, n: 2}\nb: {<<: *x, n: 3}").data["b"] == {"m": 1, "n": 3}


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: duplicate key 'a', first on line 1"),
        (BOMB, "limit of 50000 values"),
        ("a: &a [*a]", "nest deeper"),
        ("[" * 100_000, "nest"),
        ("[" * 40 + "]" * 40, "limit of 32 levels"),
        ("a: !!python/object/apply:builtins.print [x]", "may hold only data"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: [1, 2\nb: 3", "from line 1"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml_is_refused_with_its_line(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


@pytest.mark.parametrize(
    ("load", "words"),
    [
        ("mas: 1", "line 4: loads.1.mas: unknown key 'mas'. Did you mean 'mass'?"),
        ("mass: -1", "line 4: loads.1.mass: should be greater than 0; got -1"),
        ("mass: 5 kg", "no unit; got '5 kg'"),
        ("{mass: 1, shape: boks}", "Did you mean 'box'?"),
        ("shape: box", "line 4: loads.1.mass: is required"),
    ],
)
def test_validation_errors_name_the_line_the_field_and_the_fix(load, words):
    document = parse(f"duration: 1\nloads:\n  - mass: 1\n  - {load}\n")
    with pytest.raises(InputError) as caught:
        validate(Trip, document.data, document)
    assert words in str(caught.value)


WORDS = st.text(st.characters(min_codepoint=32, max_codepoint=0xD7FF), max_size=8)
SCALARS = st.none() | st.booleans() | st.integers(-(10**18), 10**18) | st.floats(-1e300, 1e300) | WORDS


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.dictionaries(
        WORDS.filter(lambda key: key != "<<"), SCALARS | st.lists(SCALARS, max_size=3), max_size=4
    )
)
def test_json_reads_as_the_json_module_reads_it(data):
    assert parse(json.dumps(data, indent="\t")).data == data


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("ab1e.:-[]{},&*<!|>'\"#? \n\t\x01", max_size=20))
def test_any_text_gives_plain_data_or_an_input_error(text):
    with suppress(InputError):
        data = parse(text).data
        assert json.loads(json.dumps(data)) == data
