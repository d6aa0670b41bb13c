from pathlib import Path

import pytest

from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.controller_specs.settings_file import settings_text
from sirius_bench.benchmarks.controller_specs.user_code.plugins import load_plugins
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.usefixtures("here")

WITH_HELPER = """
from pathlib import Path
from sirius_bench.controllers import Controller
from gains import GAIN

class Mine(Controller):
    gain = GAIN

    class Settings(Controller.Settings):
        table: Path | None = None

    def act(self, observation): ...
"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def one(controller, *sets):
    (spec,) = parse_specs([controller], sets)
    return spec


def test_set_applies_to_its_label_or_to_all_that_have_the_setting():
    specs = ["MPC", "soft=stand.py:Stand", "stand.py"]
    found = parse_specs(specs, ["at=1e-3", "soft:stiffness=50", "mpc.solver=osqp"])
    assert [spec.label for spec in found] == ["mpc", "soft", "Stand"]
    assert found[0].validated_settings().mpc.solver == "osqp"
    assert [spec.settings for spec in found[1:]] == [{"at": 1e-3, "stiffness": 50}, {"at": 1e-3}]


@pytest.mark.parametrize(
    ("specs", "sets", "words"),
    [
        (["armv"], [], "Did you mean 'armav'?"),
        (["stand.py:Stnd"], [], "Did you mean 'Stand'?"),
        (["stand.py:Path"], [], "must be a subclass"),
        (["stand.py:Controller"], [], "must define act"),
        (["gone.py:X"], [], "gone.py: cannot be read"),
        (["gone:X"], [], "No module named 'gone'"),
        (["broken.py:X"], [], "SyntaxError"),
        (["exits.py:X"], [], "SystemExit: 1 (exits.py, line 1"),
        (["x=mpc", "x=armav"], [], "two different controllers have the label 'x'"),
        (["=mpc"], [], "label"),
        (["stand.py"], ["stifness=1"], "Did you mean 'stiffness'?"),
        (["stand.py"], ["stiffness=.nan"], "finite"),
        (["stand.py"], ["stiffness"], "KEY=VALUE"),
        (["stand.py"], ["Stan:stiffness=1"], "Did you mean 'Stand'?"),
        (["mpc,armav"], [], "-c mpc -c armav"),
        (["armav"], ["height_weight=1"], "full path: mpc.height_weight"),
        (["a=mpc"], ["a:solver=osqp"], "full path: mpc.solver"),
        (["relative.py"], [], "package.module:Class"),
        (["own_init.py"], [], "must take (self, robot, settings)"),
        ([{"controller": "mpc", "setings": {}}], [], "Did you mean 'settings'?"),
        (["mpc"], ["mpc.solvr=osqp"], "Did you mean 'solver'?"),
        (["typo.yaml"], [], "typo.yaml, line 4: settings.mpc.solvr: unknown key"),
    ],
)
def test_bad_controllers_are_refused(specs, sets, words):
    write("broken.py", "def f(:")
    write("own_init.py", Path("stand.py").read_text() + "\n    def __init__(self, robot): ...")
    write("relative.py", "from . import gains")
    write("exits.py", "raise SystemExit(1)")
    write("typo.yaml", "controller: mpc\nsettings:\n  mpc:\n    solvr: osqp\n")
    with pytest.raises(InputError) as caught:
        parse_specs(specs, sets)
    assert words in str(caught.value)


@pytest.mark.parametrize("source", ["marks.py", "marks"])
def test_a_settings_file_runs_only_code_that_the_user_allowed(source):
    write("marks.py", Path("stand.py").read_text() + "\nPath('ran').touch()\n")
    write("tuned.yaml", f"controller: {source}:Stand\nsettings: {{stiffness: 5}}\n")
    with pytest.raises(InputError, match=f"line 1: .*--plugin {source}$"):
        one("tuned.yaml")
    assert not Path("ran").exists()
    load_plugins([source])
    assert (one("tuned.yaml").label, one("tuned.yaml").validated_settings().stiffness) == ("tuned", 5)


def test_a_settings_file_can_be_written_and_can_list_several():
    tuned = one("mpc").with_settings({"mpc.solver": "osqp"}, "other: solver")
    write("one.yaml", settings_text(tuned))
    write(
        "two.yaml",
        "controllers:\n- {controller: mpc}\n- {controller: mpc, label: b, settings: {mpc.solver: osqp}}",
    )
    assert one("one.yaml") == tuned
    assert one({"controller": "mpc", "label": tuned.label, "settings": {"mpc.solver": "osqp"}}) == tuned
    assert [c.digest() for c in parse_specs(["two.yaml"])] == [one("mpc").digest(), tuned.digest()]


def test_files_of_the_same_name_keep_their_own_helpers():
    for folder in ("v1", "v2"):
        write(f"{folder}/mine.py", WITH_HELPER)
        write(f"{folder}/gains.py", f"GAIN = '{folder}'")
    first, second = parse_specs(["a=v1/mine.py", "b=v2/mine.py"])
    assert [c.load_class().gain for c in (first, second, first)] == ["v1", "v2", "v1"]


def test_the_digest_follows_source_helpers_settings_and_files_but_not_place_or_label(monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    for folder in ("a", "b"):
        write(f"{folder}/mine.py", WITH_HELPER)
        write(f"{folder}/gains.py", "GAIN = 1")
        write(f"{folder}/table.txt", "1")
    digests = [one("b/mine.py").digest(), one("other=b/mine.py", "table=b/table.txt").digest()]
    assert one("a/mine.py", "table=a/table.txt").digest() == digests[-1]
    for file, text in [("table.txt", "2"), ("gains.py", "GAIN = 2"), ("mine.py", WITH_HELPER + "#")]:
        write(f"a/{file}", text)
        digests.append(one("a/mine.py", "table=a/table.txt").digest())
    assert len(set(digests)) == 5
    assert one("a/mine.py").load_class().gain == 2


def test_an_entry_point_works_like_a_built_in_name(here, monkeypatch, cli):
    write("site/lab_legs/__init__.py", Path("stand.py").read_text())
    write("site/lab_legs-1.dist-info/METADATA", "Name: lab-legs\nVersion: 1\n")
    write("site/lab_legs-1.dist-info/entry_points.txt", "[sirius_bench.controllers]\nlab = lab_legs:Stand\n")
    write("tuned.yaml", "controller: lab")
    monkeypatch.syspath_prepend(here / "site")
    assert "lab_legs:Stand" in cli("list").out
    assert one("tuned.yaml").load_class().__module__ == "lab_legs"
    assert cli("run", "short.yaml", "-c", "lab", "--seeds", 1).status == 0
