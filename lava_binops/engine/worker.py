"""What runs on the workers of an executor.

A task runs some pieces for a fraction of a second, and hands back an unfinished one in a paused
state. So progress is seen, Ctrl-C frees the workers soon, and a lost task costs little.
"""

import os
import pickle
import socket
import threading
import time
from typing import Any, NamedTuple

from lava_binops.engine.pieces import ChunkReport, Piece, Runner
from lava_binops.netlist.circuit import Circuit

TASK_SECONDS = 0.25

_BYTES_A_SECOND = 2 * 10**7  # a piece that is costly to send back and forth runs for longer
_IDLE_SECONDS = 10  # after which a circuit makes way for a new one

_circuits: dict[str, tuple[Circuit, float]] = {}  # with the time of their last use


class Reply(NamedTuple):
    process: tuple[str, int]
    thread: int
    #: For each piece that was begun, its reports and its state if it is paused. This is empty if
    #: the worker lacks the circuit.
    begun: list[tuple[list[ChunkReport], Any]]
    seconds: float


def knows(key: str) -> bool:
    return _look_up(key) is not None


def remember(key: str, pickled: bytes) -> None:
    """Keep a circuit, and with it the kernels' tables, for later tasks and later runs."""
    if knows(key):
        return
    for other, (_, used) in list(_circuits.items()):
        if used < time.monotonic() - _IDLE_SECONDS:
            _circuits.pop(other, None)
    _circuits.setdefault(key, (pickle.loads(pickled), time.monotonic()))


def run_pieces(key: str, pickled: bytes | None, pieces: list[Piece], _attempt: str) -> Reply:
    """Work on some pieces of the circuit that has this key, which may come with the task."""
    start, begun = time.perf_counter(), []
    if pickled:
        remember(key, pickled)
    if circuit := _look_up(key):
        for piece in pieces:
            begun.append(_run_for_a_while(circuit, piece))
            if time.perf_counter() > start + TASK_SECONDS:
                break
        _circuits[key] = circuit, time.monotonic()
    process = socket.gethostname(), os.getpid()
    return Reply(process, threading.get_ident(), begun, time.perf_counter() - start)


def _look_up(key: str) -> Circuit | None:
    return _circuits.get(key, (None,))[0]


def _run_for_a_while(circuit: Circuit, piece: Piece) -> tuple[list[ChunkReport], Any]:
    runner = Runner(circuit, piece)
    size = runner.state_bytes + piece.inputs.nbytes
    deadline = time.perf_counter() + TASK_SECONDS + size / _BYTES_A_SECOND
    reports = [runner.step()]
    while not runner.finished and time.perf_counter() < deadline:
        reports.append(runner.step())
    return reports, None if runner.finished else runner.pause()
