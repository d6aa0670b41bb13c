"""`menagerie:NAME`, with a folder of our own as MENAGERIE_ROOT. No test uses the network."""

import shutil
import sys

import pytest

from sirius_bench.assets import InputError, load_robot
from sirius_bench.benchmarks import run
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

pytest.importorskip("mujoco_menagerie")
NAME = "menagerie:unitree_go1"


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch, dog):
    (tmp_path / "root/unitree_go1").mkdir(parents=True)
    monkeypatch.setenv("MENAGERIE_ROOT", str(tmp_path / "root"))
    monkeypatch.setenv("MENAGERIE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("MENAGERIE_BASE_URL", (tmp_path / "no-archives").as_uri())
    return shutil.copy(dog(), tmp_path / "root/unitree_go1/go1.xml")


def test_a_scenario_keeps_the_name_and_its_digest_follows_the_file(model):
    scenario = load_scenario({"duration": 1, "robot": NAME})
    before = scenario.digest()
    assert (scenario.robot, scenario.files()) == (NAME, [model])
    model.write_text(model.read_text().replace("-20 20", "-25 25"))
    assert scenario.digest() != before
    assert load_robot("Menagerie:Unitree_Go1/go1").torque_limits[0] == 25


def test_a_description_file_can_complete_the_model(tmp_path):
    (path := tmp_path / "mine.robot.yaml").write_text(f"model: {NAME}\ntorque_limits: [30, 31, 32]")
    assert load_robot(path).torque_limits[:3].tolist() == [30, 31, 32]


def test_it_runs_in_workers(tmp_path):
    results = run({"name": "short", "duration": 0.5}, "open-loop", seeds=2, robot=NAME, out=tmp_path / "out")
    assert set(results.episodes["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("unitree_go", "Did you mean 'unitree_go"),
        ("unitree_g1", "not a quadruped"),
        ("unitree_go1/../x", "model '../x'"),
        ("unitree_go1/scene", "scene.xml is missing"),
        ("unitree_a1", "not found under MENAGERIE_ROOT"),
    ],
)
def test_a_wrong_name_is_explained(name, words):
    with pytest.raises(InputError, match=words):
        load_robot(f"menagerie:{name}")


def test_a_failed_download_names_the_alternative(monkeypatch):
    monkeypatch.delenv("MENAGERIE_ROOT")
    with pytest.raises(InputError, match=r"download failed .* set MENAGERIE_ROOT"):
        load_robot(NAME)


def test_without_the_package_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco_menagerie", None)
    with pytest.raises(InputError, match=r"\.\[menagerie\]"):
        load_robot(NAME)
