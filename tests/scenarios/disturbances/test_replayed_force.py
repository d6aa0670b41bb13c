import pytest
from numpy.testing import assert_allclose

from sirius_bench.common.errors import InputError
from sirius_bench.scenarios import load_scenario
from sirius_bench.scenarios.disturbances.replayed_force import read_recording
from sirius_bench.scenarios.other_robots import scenario_notes


@pytest.mark.parametrize(
    "text",
    [
        "time,fz,ty\n0,10,1\n0.5,-20,2\n",
        "Rope test\r\nTime (s);Force Z [N];Moment_Y [N·m];note\r\n0;10;1;a\r\n0,5;-20;2;b\r\n",
        "time,fz,ty,note\nms,kN,N-m,text\n-,-,-,\n0,0.01,1,a\n500,-0.02,2,b\n",
        "time,fz,ty\n---,---,---\n0,10,1\n0.5,-20,2\n",
        "time,ext_fz,wrench.torque.y\n0,10,1\n0.5,-20,2\n",
        "t_ms\tmy\tfz (kN)\n0\t1\t0.01\n500\t2\t-0.02\n",
    ],
)
def test_other_spellings_and_units_read_alike(tmp_path, text):
    (path := tmp_path / "pull.csv").write_text(text, encoding="utf-16")
    time, wrench = read_recording(path)
    assert_allclose(time, [0, 0.5])
    assert_allclose(wrench, [[0, 0, 10, 0, 1, 0], [0, 0, -20, 0, 2, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,2\n", "must name 'time'"),
        ("time,speed\n0,1\n1,2\n", "at least one of fx"),
        ("time,fx,fzz\n0,1,1\n1,2,1\n", "Did you mean 'fz'"),
        ("time,fx [lbf]\n0,1\n1,2\n", "unit of"),
        ("time,fx,fy\ns,N,pond\n0,1,1\n1,2,1\n", "unit of 'fy"),
        ("time,fx,force_x\n0,1,1\n1,2,1\n", "both mean fx"),
        ("time,fx\n0,1\n", "at least two rows"),
        ("time,fx\n0,1\n1,2\n1,3\n", "line 4: the time must be later"),
        ("time,fx\n0,1\n1,\n2,3\n", "line 3: 'fx' needs a finite number"),
        ("time,fx\n0,1\n1,1e9\n", "line 3: the limit"),
        ("time,fx\n1700000000,1\n1700000001,2\n", "outside the episode"),
    ],
)
def test_a_file_that_could_be_misread_is_refused_on_loading(tmp_path, text, message):
    (path := tmp_path / "pull.csv").write_text(text)
    with pytest.raises(InputError, match=rf"^disturbances\.0\.file: .*{message}"):
        load_scenario({"duration": 5, "disturbances": [{"type": "replayed_force", "file": path}]})


def test_a_column_named_like_a_force_is_read_or_reported(tmp_path):
    header = "time,fx,ext_fx,ext_fz,FL_fy,rope tension,pull [N],speed"
    (path := tmp_path / "pull.csv").write_text(f"{header}\n0,1,2,3,4,5,6,7\n1,1,2,3,4,5,6,7\n")
    scenario = load_scenario({"duration": 5, "disturbances": [{"type": "replayed_force", "file": path}]})
    assert read_recording(path).wrench[0].tolist() == [1, 0, 3, 0, 0, 0]
    read, left = scenario_notes(scenario)
    assert "'ext_fz' as fz" in read and "'ext_fx', 'FL_fy', 'rope tension', 'pull [N]'." in left
