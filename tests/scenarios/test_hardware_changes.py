import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirius_bench.assets import InputError
from sirius_bench.common.drivers import ANGLE, KD, KP
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios import load_scenario
from sirius_bench.scenarios.other_robots import scenario_notes


def scenario(hardware, **keys):
    return load_scenario({"duration": 1, "hardware": str(hardware)} | keys)


def test_a_field_of_a_preset_can_be_set():
    hot = scenario("realistic").with_value("hardware.heat.ambient_temperature", 90)
    assert (
        hot.digest()
        != scenario("realistic").digest()
        == hot.with_value("hardware.heat.ambient_temperature", 25).digest()
    )
    assert_allclose(SiriusBeltEnv(hot.definition()).reset(seed=0)[1]["truth"].view(TRUTH)["temperatures"], 90)
    assert scenario("ideal").with_value("hardware.command_delay", 0.01).digest() != scenario("ideal").digest()


@pytest.mark.parametrize(
    ("hardware", "name", "message"),
    [
        ("realistic", "heat.ambient_temp", "ambient_temperature"),
        ("realistic", "command_delay", "0.2"),
        ("ideal", "heat.ambient_temperature", "has no 'heat'"),
    ],
)
def test_a_wrong_hardware_field_is_explained(hardware, name, message):
    with pytest.raises(InputError, match=message):
        scenario(hardware).with_value(f"hardware.{name}", 40)


def test_a_note_tells_of_the_users_values_that_are_scaled(tmp_path):
    (file := tmp_path / "lab.yaml").write_text("base: go2\njoints: {dry_friction: 0.8}")
    (note,) = scenario_notes(scenario(file))
    assert f"joints.dry_friction from 0.8 to {0.8 * 23.7 / 15.21 * 0.54 / 0.426:.3g}." in note
    assert scenario_notes(scenario("go2")) == []
    file.write_text("base: go2\njoints: {dry_friction: 0.8}\nreference: none")
    assert scenario_notes(scenario(file)) == []


def drive(source, kp, kd):
    env, command = SiriusBeltEnv(source), np.zeros((5, 12))
    env.reset(seed=0)
    command[ANGLE], command[KP], command[KD] = env.data.qpos[7:19], kp, kd
    return [env.step(command)[4]["truth"].tolist() for _ in range(20)], env.notes


def test_the_presets_clip_the_gains_and_say_so(tmp_path):
    (clipped, notes), (allowed, none) = (
        drive(scenario("realistic"), 5000, 50),
        drive(scenario("realistic"), 500, 5),
    )
    assert clipped == allowed
    assert notes == ["the drivers clipped kp to 500 N·m/rad", "the drivers clipped kd to 5 N·m·s/rad"]
    assert none == drive(scenario("ideal"), 5000, 50)[1] == []
    (file := tmp_path / "stiff.yaml").write_text("base: realistic\ndrivers: none")
    assert drive(scenario(file), 5000, 50)[0] != clipped
    assert scenario(file).digest() != scenario("realistic").digest()
