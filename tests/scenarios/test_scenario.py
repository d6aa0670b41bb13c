"""Ranges, edits, digests, user-defined types and the JSON Schema."""

import contextlib
import pickle
import subprocess
import sys
from typing import Literal

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sirius_bench.common.errors import InputError
from sirius_bench.common.files.documents import read_document
from sirius_bench.scenarios import Disturbance, load_scenario, load_suite
from sirius_bench.scenarios.catalog import scenario_files, suite_files
from sirius_bench.scenarios.disturbance import disturbance_types
from sirius_bench.scenarios.json_schema import json_schema

BUILTIN_TYPES = {name: kind for name, kind in disturbance_types().items() if kind.is_builtin()}


def scenario(*disturbances, **keys):
    return load_scenario({"duration": 10, "disturbances": list(disturbances)} | keys)


def test_ranges_are_drawn_uniformly_and_independently():
    ranged = scenario({"type": "payload", "mass": [2, 6], "position": [{"min": 0, "max": 0.1}, 0, 0.1]})
    masses, places = np.array([list(ranged.draw(seed)[1].values()) for seed in range(300)]).T
    assert stats.kstest(masses, stats.uniform(2, 4).cdf).pvalue > 0.01
    assert stats.kstest(places, stats.uniform(0, 0.1).cdf).pvalue > 0.01
    assert abs(np.corrcoef(masses, places)[0, 1]) < 0.15


def test_a_drawn_scenario_holds_the_recorded_values_and_no_range():
    ranged = scenario({"type": "action_delay", "delay": [0, 0.02]}, command={"forward": [0, 1]})
    drawn, values = ranged.draw(4)
    assert values == {
        "command.forward": drawn.command.forward,
        "disturbances.0.delay": drawn.disturbances[0].delay,
    }
    assert drawn.draw(5) == (drawn, {})
    assert load_scenario(drawn.definition()) == drawn
    assert pickle.loads(pickle.dumps(ranged)).draw(4) == (drawn, values)


def test_adding_a_range_does_not_change_the_other_draws():
    payload = {"type": "payload", "mass": [2, 6]}
    assert scenario(payload).draw(1)[1].items() < scenario(payload, initial_yaw=[0, 1]).draw(1)[1].items()


def test_a_range_is_not_its_midpoint():
    assert scenario(initial_yaw=[0, 2]) != scenario(initial_yaw=1)


def test_with_value_sets_and_validates():
    base = scenario({"type": "payload", "share": 0.3})
    assert base.with_value("disturbances.0.mass", 12) == scenario({"type": "payload", "mass": 12})
    assert base.with_value("disturbances.0.position.0", np.float64(0.2)).disturbances[0].position == (
        0.2,
        0,
        0.1,
    )
    assert base.with_value("command.forward", 0.5).command.forward == 0.5
    assert base.with_value("duration", 4).windows == {"steady": (2, 4)}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("disturbances.0.mass", "greater than or equal to 0"),
        ("disturbances.0.mas", "Did you mean 'mass'"),
        ("disturbances.1.mass", "no item '1'"),
        ("duration.x", "no part 'x'"),
    ],
)
def test_with_value_refuses_invalid_names_and_values(name, message):
    with pytest.raises(InputError, match=message):
        scenario({"type": "payload", "mass": 1}).with_value(name, -1)


def test_the_digest_follows_content_and_not_names_or_spelling():
    digest = scenario().digest()
    assert (
        scenario(name="other", description="x", sensing="ideal", windows={"steady": [5, 10]}).digest()
        == digest
    )
    changes = [
        {"duration": 12},
        {"sensing": "onboard"},
        {"windows": {"a": [5, 10]}},
        {"initial_yaw": [-1, 1]},
    ]
    assert len({digest, *(scenario(**change).digest() for change in changes)}) == 5


def test_the_digest_depends_on_a_files_bytes_and_not_its_path(tmp_path):
    here, there = tmp_path / "a.csv", tmp_path / "b.csv"
    for path in (here, there):
        path.write_text("time,fx\n0,1\n1,2\n")
    replay, moved = (scenario({"type": "replayed_force", "file": path}) for path in (here, there))
    assert (moved.files(), moved.digest()) == ([there], replay.digest())
    there.write_text("time,fx\n0,1\n1,3\n")
    assert moved.digest() != replay.digest()


def test_robustness_covers_every_disturbance_type_except_obstacles_and_packet_loss():
    used = {item.type for scenario in load_suite("robustness").scenarios for item in scenario.disturbances}
    assert used == set(BUILTIN_TYPES) - {"steps", "blocks", "packet_loss"}


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-3, 3) | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["min", "max", "start"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_any_value_anywhere_is_either_refused_or_can_be_drawn(data):
    name = data.draw(st.sampled_from(sorted(BUILTIN_TYPES)))
    keys = st.sampled_from(list(BUILTIN_TYPES[name].model_fields))
    disturbance = {"type": name} | data.draw(st.dictionaries(keys, VALUES, min_size=1, max_size=2))
    top = {data.draw(st.sampled_from(list(scenario().definition()))): data.draw(VALUES)}
    for content in ({"disturbances": [disturbance]}, top):
        with contextlib.suppress(InputError):
            drawn = scenario(**content).draw(0)[0]
            assert all(event.start < drawn.duration for event in drawn.events())
            assert drawn.draw(1)[1] == {}


class Gust(Disturbance):
    type = "test_gust"
    speed: float = 1.0
    direction: tuple[float, float] = (1.0, 0.0)


def test_a_users_type_gets_ranges_and_checks_like_any_other():
    ranged = scenario({"type": "test_gust", "speed": [1, 2], "direction": [[0, 1], 0]})
    assert list(ranged.draw(0)[1]) == ["disturbances.0.speed", "disturbances.0.direction.0"]
    assert scenario(Gust(speed=2)) == scenario({"type": "test_gust", "speed": 2})
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        scenario({"type": "test_gust", "sped": 1})


@pytest.mark.filterwarnings("ignore:Field name")
def test_a_type_may_also_be_declared_as_a_field():
    class Sleet(Disturbance):
        type: Literal["test_sleet"] = "test_sleet"

    assert load_scenario(scenario({"type": "test_sleet"}).definition()).disturbances == (Sleet(),)


def test_a_users_type_cannot_take_a_name_that_is_in_use():
    with pytest.raises(InputError, match="Choose another name"):

        class Mine(Disturbance):
            type = "payload"


@pytest.mark.filterwarnings("ignore:Field name")
def test_a_users_field_cannot_hide_a_method():
    with pytest.raises(InputError, match="'span' would hide a method"):

        class Bridge(Disturbance):
            type = "test_bridge"
            span: float = 2.0


def test_an_installed_type_is_found_through_its_entry_point(tmp_path):
    (tmp_path / "hail.py").write_text(
        "from sirius_bench.scenarios import Disturbance\nclass Hail(Disturbance):\n    type = 'hail'\n"
    )
    (info := tmp_path / "hail-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: hail\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sirius_bench.disturbances]\nhail = hail:Hail\n")
    script = (
        "from sirius_bench.scenarios import load_scenario\n"
        "scenario = load_scenario({'duration': 1, 'disturbances': [{'type': 'hail'}]})\n"
        "before = scenario.digest(); open('hail.py', 'a').write('# edited')\n"
        "print(type(scenario.disturbances[0]).__name__, scenario.digest() == before)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "Hail False\n"


@pytest.fixture(scope="module")
def validator():
    schema = json_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_json_schema_accepts_every_builtin_file(validator):
    for path in [*scenario_files().values(), *suite_files().values()]:
        validator.validate(read_document(path).data)
    validator.validate({"scenarios": ["nominal", {"duration": 1, "gait": "walk"}]})


@pytest.mark.parametrize(
    "content",
    [
        {"duration": [1, 2]},
        {"comand": {}},
        {"gait": {"type": "gallop"}},
        {"disturbances": [{"type": "paylod"}]},
        {"disturbances": [{"type": "payload", "mas": 1}]},
        {"disturbances": [{"type": "payload", "mass": [-1, 2]}]},
        {"disturbances": [{"type": "friction"}]},
    ],
)
def test_the_json_schema_refuses_what_the_loader_refuses(validator, content):
    assert not validator.is_valid({"duration": 10} | content)
    with pytest.raises(InputError):
        scenario(**content)


@pytest.mark.parametrize(
    ("disturbances", "message"),
    [
        ([{"type": "push", "force": [9, 0, 0], "velocity": [1, 0, 0]}], "'force' or 'velocity'"),
        ([{"type": "push", "velocity": [1, 0, 0], "body": "FL_tigh"}], "FL_thigh"),
        ([{"type": "steps", "height": 0.1, "angle": 30}], "write 0.524"),
        ([{"type": "steps", "height": 0.1, "angle": [0, 1]}] * 2, "parallel"),
    ],
)
def test_a_contradictory_push_or_step_is_explained(disturbances, message):
    with pytest.raises(InputError, match=message):
        scenario(*disturbances)
