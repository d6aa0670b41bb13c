"""A private network namespace with only loopback, so that a program cannot reach a real robot.

As a script, this file enters a new namespace, verifies it, and replaces itself with the command in its
arguments. It is a script with only the standard library because a process with threads cannot create a user
namespace.
"""

import ctypes
import fcntl
import os
import socket
import struct
import sys
from pathlib import Path

HOST_NETWORK = "SIRIUS_BENCH_HOST_NETWORK"
"""Inside the namespace, this variable identifies the network namespace that was left."""
REFUSAL = "a Unitree program runs only in a private network namespace, so that it cannot reach a real robot"

_CLONE_NEWUSER, _CLONE_NEWNET = 0x10000000, 0x40000000
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP, _IFF_MULTICAST = 0x8913, 0x8914, 0x1, 0x1000
_UNUSED_TUNNELS = {"tunl0", "sit0", "gre0", "gretap0", "erspan0", "ip_vti0", "ip6_vti0", "ip6tnl0", "ip6gre0"}
"""Some kernels put these in every namespace. They are down, and have no device to send through."""


def isolated(*command: str) -> list[str]:
    """Return the command line that runs `command` in a new namespace. Without a command, it only checks."""
    return [sys.executable, "-I", "-S", __file__, *command]


def require_isolation() -> None:
    """Raise `OSError` unless this process has left the host's network and has only loopback."""
    if os.environ.get(HOST_NETWORK, _network()) == _network():
        raise OSError("this process is in the host's network namespace")
    for _, name in socket.if_nameindex():
        if name != "lo" and (name not in _UNUSED_TUNNELS or _flags(name) & _IFF_UP):
            raise OSError(f"the namespace has the interface {name}")


def _enter() -> None:
    """Move this process to a new network namespace. Without privileges, that needs a user namespace too."""
    os.environ[HOST_NETWORK] = _network()
    libc, user, group = ctypes.CDLL(None, use_errno=True), os.geteuid(), os.getegid()
    if libc.unshare(_CLONE_NEWNET):
        if libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNET):
            raise OSError(os.strerror(ctypes.get_errno()))
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
        Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
    require_isolation()
    # With multicast, DDS finds its peers on loopback whatever configuration the program brings.
    _flags("lo", _SIOCSIFFLAGS, _flags("lo") | _IFF_UP | _IFF_MULTICAST)


def _network() -> str:
    return str(Path("/proc/self/ns/net").readlink())


def _flags(interface: str, request: int = _SIOCGIFFLAGS, flags: int = 0) -> int:
    """Get or set the flags of a network interface."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        answer = fcntl.ioctl(handle, request, struct.pack("16sH22x", interface.encode(), flags))
    return struct.unpack_from("H", answer, 16)[0]


if __name__ == "__main__":
    try:
        _enter()
    except OSError as error:
        sys.exit(f"{REFUSAL}, and none could be made ({error})")
    if sys.argv[1:]:
        os.execv(sys.argv[1], sys.argv[1:])
