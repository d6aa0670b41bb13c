"""Metadata and external data of ONNX files, including damaged ones."""

import sys

import numpy as np
import pytest

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.policies import weight_files
from sirius_bench.controllers.policies.weight_files import external_files, onnx_metadata

onnx = pytest.importorskip("onnx")


def external_tensor(location):
    tensor = onnx.numpy_helper.from_array(np.zeros(1, np.float32), "w")
    onnx.external_data_helper.set_external_data(tensor, location)
    return tensor


def test_metadata_is_read_without_the_external_data(tmp_path, write_linear):
    write_linear(path := tmp_path / "p.onnx", 15, metadata={"joint_names": "ä,b"}, external=True)
    assert external_files(path) == [tmp_path / "weights.data"]
    (tmp_path / "weights.data").unlink()
    assert onnx_metadata(path.rename(tmp_path / "p.json")) == {"joint_names": "ä,b"}


def test_external_data_is_found_in_subgraphs_functions_and_sparse_tensors(tmp_path):
    model = onnx.ModelProto(ir_version=8)
    model.graph.node.add().attribute.add().g.initializer.append(external_tensor("a"))
    model.graph.initializer.extend([external_tensor("b"), external_tensor("b")])
    model.graph.sparse_initializer.add().values.CopyFrom(external_tensor("c"))
    model.functions.add().node.add().attribute.add().t.CopyFrom(external_tensor("d"))
    (tmp_path / "p.onnx").write_bytes(model.SerializeToString())
    for name in "abcd":
        (tmp_path / name).touch()
    assert [file.name for file in external_files(tmp_path / "p.onnx")] == list("abcd")


def test_external_data_outside_the_folder_is_refused(tmp_path):
    model = onnx.ModelProto(ir_version=8)
    model.graph.initializer.append(external_tensor("../weights.data"))
    (tmp_path / "p.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match="within its own folder"):
        external_files(tmp_path / "p.onnx")


def test_a_truncated_file_gets_a_clear_error(tmp_path, write_linear, described, cli):
    write_linear(path := tmp_path / "mine.onnx", 15, external=True)
    path.write_bytes(path.read_bytes()[:-20])
    for target in (path.name, described()):
        status, text = cli("check", target)
        assert status == 2 and "mine.onnx: not an ONNX model" in text


def test_a_file_above_the_size_limit_is_not_parsed(tmp_path, write_linear, monkeypatch):
    write_linear(path := tmp_path / "p.onnx", 15, metadata={"a": "b"})
    monkeypatch.setattr(weight_files, "MAX_BYTES", 100)
    assert onnx_metadata(path) == {}
    with pytest.raises(InputError, match="larger than the limit"):
        weight_files.weight_format(path)


@pytest.mark.parametrize("package", ["onnx", "onnxruntime"])
def test_a_missing_extra_gives_the_install_command(tmp_path, write_linear, cli, monkeypatch, package):
    write_linear(path := tmp_path / "p.onnx", 54)
    monkeypatch.setitem(sys.modules, package, None)
    status, text = cli("check", path)
    assert status == 2 and f"needs the package {package}." in text and 'pip install ".[onnx]"' in text
    assert external_files(path) == []
