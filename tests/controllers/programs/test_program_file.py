"""The reader of program files."""

import jsonschema
import pytest
import yaml

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.programs.settings import program_schema, read_program

PIPE = "protocol: pipe\ncommand: [./mine]\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.program.yaml").write_bytes(text.encode(encoding))
        return read_program(tmp_path / "a.program.yaml")

    return read


def test_arguments_stay_as_they_were_typed(read):
    text = "protocol: Pipe\ncommand: [true, 0.50, 007, 1e3, $HOME, a b]\nenvironment: {SEED: 010}\n"
    found = read(text.replace("\n", "\r\n"), "utf-16")
    assert found.command == ("true", "0.50", "007", "1e3", "$HOME", "a b")
    assert (found.protocol, found.environment) == ("pipe", {"SEED": "010"})


@pytest.mark.parametrize(("written", "version"), [("0.10", "0.10"), ('"0.10"', "0.10"), ("11", "11")])
def test_the_keys_of_a_unitree_program(read, written, version):
    found = read(f"protocol: unitree\ncommand: [a]\nkeys: [[Start, 2], [A, 0.5]]\ncyclonedds: {written}")
    assert (found.keys, found.cyclonedds) == ((("Start", 2), ("A", 0.5)), version)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is a mapping with `protocol` and `command`"),
        ("command: [a]", "protocol: is required"),
        ("protocol: pipes\ncommand: [a]", "line 1: protocol: unknown value 'pipes'. Did you mean 'pipe'"),
        ("protocol: pipe\ncommand: python3 'a b.py'", 'no shell is used. Write ["python3", "a b.py"]'),
        ("protocol: pipe\ncommand: []", "line 2: command"),
        ("protocol: pipe\ncommand: [a, [b]]", "command.1: should be text"),
        ('protocol: pipe\ncommand: ["a\\0"]', "NUL"),
        (PIPE + "version: 2", "reads version 1"),
        (PIPE + "file: [a]", "Did you mean 'files'"),
        (PIPE + "follows: [speed]", "unknown value 'speed'"),
        (PIPE + "follows: []", "at least one"),
        (PIPE + "keys: [[A, 1]]", "`keys` applies only to `protocol: unitree`"),
        (PIPE + "environment: {A=B: c}", "NAME: VALUE"),
        (PIPE + 'parameters: {a: "x\\nend"}', "one line of text"),
        (PIPE + "parameters: {a: .nan}", "finite number"),
        (PIPE + "parameters: {a b: 1}", "ASCII letters"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(InputError, match=r"a\.program\.yaml") as error:
        read(text)
    assert message in str(error.value)


def test_the_schema_agrees_with_the_reader():
    jsonschema.validate(yaml.safe_load("protocol: pipe\ncommand: [a, 3]\nfiles: [b]"), program_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"protocol": "pipe", "command": "a b"}, program_schema())
