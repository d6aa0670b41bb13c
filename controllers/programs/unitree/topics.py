"""Unitree's messages as Cyclone DDS types, and readers and writers that skip its slow Python codec."""

from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from cyclonedds.core import Policy, Qos
from cyclonedds.idl import annotations, make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from . import messages

_NAMES = {
    messages.LOW_COMMAND: "LowCmd",
    messages.MOTOR_COMMAND: "MotorCmd",
    messages.BMS_COMMAND: "BmsCmd",
    messages.LOW_STATE: "LowState",
    messages.IMU_STATE: "IMUState",
    messages.MOTOR_STATE: "MotorState",
    messages.BMS_STATE: "BmsState",
    messages.WIRELESS_CONTROLLER: "WirelessController",
}
_IDL: Any = types  # Its containers are indexed in a way that type checkers reject.
_UINT8 = {"0.10": types.byte, "11": types.uint8}
"""How each version of Cyclone DDS announces `uint8`. The type of 11 crashes a peer on 0.10 at discovery."""


class Writer:
    """Publishes encoded messages. `version` is that of the peers' Cyclone DDS: "0.10" or "11"."""

    def __init__(self, participant: Any, topic: str, layout: np.dtype, version: str) -> None:
        kind = message_type(layout, version)
        self._writer = DataWriter(participant, Topic(participant, topic, kind))
        self._sample = kind.__new__(kind)

    def has_readers(self) -> bool:
        return self._writer.get_publication_matched_status().current_count > 0

    def write(self, data: bytes) -> None:
        self._sample.serialize = lambda **_: data
        self._writer.write(self._sample)


class Reader:
    """Receives encoded messages, and keeps the latest. The arguments are those of `Writer`."""

    def __init__(self, participant: Any, topic: str, layout: np.dtype, version: str) -> None:
        self.entity = DataReader(participant, Topic(participant, topic, message_type(layout, version)))

    def take(self) -> bytes | None:
        """Return the latest message, or None if there is no new one."""
        return next((getattr(sample, "encoded", None) for sample in self.entity.take()), None)


class MotionSwitcher:
    """Tells a program that no built-in controller is active, and accepts all its other requests."""

    def __init__(self, participant: Any, version: str) -> None:
        self._types = api = api_types(version)
        topic, history = "rt/api/motion_switcher/", Qos(Policy.History.KeepLast(16))
        self._reader = DataReader(participant, Topic(participant, topic + "request", api.Request), history)
        self._writer = DataWriter(participant, Topic(participant, topic + "response", api.Response), history)

    def answer(self) -> bool:
        """Answer the requests that have arrived. Return whether there were any."""
        requests = self._reader.take(16)
        for request in requests:
            if request.sample_info.valid_data and not request.header.policy.noreply:
                header = self._types.ResponseHeader(request.header.identity, self._types.ResponseStatus(0))
                self._writer.write(self._types.Response(header, '{"form":"0","name":""}', []))
        return bool(requests)


def api_types(version: str) -> SimpleNamespace:
    """Return the IDL types of Unitree's requests and responses, by name."""
    api, binary = SimpleNamespace(), _IDL.sequence[_UINT8[version]]

    def define(name: str, **fields: Any) -> None:
        setattr(api, name, _idl_struct("unitree_api", name, fields))

    define("RequestIdentity", id=types.int64, api_id=types.int64)
    define("RequestLease", id=types.int64)
    define("RequestPolicy", priority=types.int32, noreply=bool)
    define("RequestHeader", identity=api.RequestIdentity, lease=api.RequestLease, policy=api.RequestPolicy)
    define("Request", header=api.RequestHeader, parameter=str, binary=binary)
    define("ResponseStatus", code=types.int32)
    define("ResponseHeader", identity=api.RequestIdentity, status=api.ResponseStatus)
    define("Response", header=api.ResponseHeader, data=str, binary=binary)
    return api


@cache
def message_type(layout: np.dtype, version: str) -> Any:
    """Return the IDL type of a record of `messages`. Its samples are received as `encoded` bytes."""
    kind = _idl_type(layout, version)
    kind.deserialize = lambda data: SimpleNamespace(encoded=data)
    return kind


@cache
def _idl_type(layout: np.dtype, version: str) -> Any:
    if layout.subdtype:
        return _IDL.array[_idl_type(layout.base, version), layout.shape[0]]
    if layout.names:
        fields = {name: _idl_type(layout[name], version) for name in layout.names}
        return _idl_struct("unitree_go", _NAMES[layout], fields)
    return _UINT8[version] if layout == np.uint8 else getattr(types, layout.name)


def _idl_struct(package: str, name: str, fields: dict[str, Any]) -> Any:
    kind = make_idl_struct(f"{name}_", f"{package}.msg.dds_.{name}_", fields)
    return annotations.final(annotations.autoid("sequential")(kind))
