"""Save a Process with its circuit, and load it again without building it."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from lava_binops.arguments import show
from lava_binops.bridge.base import Process
from lava_binops.bridge.probe import Probe
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.bridge.variables import ConstantVar
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.files import archive
from lava_binops.files.circuits import from_plain, to_plain
from lava_binops.proc.kinds import KINDS, details_of, name_of, version_of
from lava_binops.proc.operator import Operator

from lava.magma.core.process.variable import Var


def save(path: str | os.PathLike[str], process: CircuitProcess) -> None:
    """Write a Process to a file, so that its circuit need not be built again.

    The file holds the circuit, and the class, name, constants and attributes of the Process. It
    does not hold connections to other Processes, or the spikes of a run that is under way. Every
    later release of this library can load it.

    Parameters
    ----------
    path : str or os.PathLike
        The file to write, usually with the suffix ``.npz``. An existing file is replaced, but only
        once the new one is complete.
    process : Operator, or one of the paper's cores
        The Process to save.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from lava_binops import Multiplier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(pathlib.Path(folder, "times_three.npz"), Multiplier(3))
    ...     [path.name for path in pathlib.Path(folder).iterdir()]
    ['times_three.npz']
    """
    file, circuit = _path(path, "save"), circuit_of(process, "save")
    kind, name = type(process), name_of(type(process))
    own = _own_attributes(process)
    details = {key: d.write(own.pop(d.attribute)) for key, d in details_of(kind).items()}
    variables = {key: own.pop(key) for key in list(own) if isinstance(own[key], Var)}
    content = {
        "kind": name,
        "name": process.name,
        "circuit": to_plain(circuit),
        "details": details,
        "constants": {key: v.init for key, v in variables.items() if isinstance(v, ConstantVar)},
        "subclass": None if kind is KINDS[name] else [kind.__module__, kind.__qualname__],
        "variables": {
            key: [v.shape, v.init] for key, v in variables.items() if not isinstance(v, ConstantVar)
        },
        "attributes": own,
    }
    archive.write(file, content, process.name, version_of(process))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a Process from a file that `save` wrote.

    Nothing in the file is unpickled or run as code. A file that is cut short or altered is
    refused, and so is one whose format is newer than this release.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.

    Returns
    -------
    Operator, or one of the paper's cores
        A new, unconnected Process. If the saved one was of a subclass of yours that this program
        has not defined, it is of the library's class that you derived it from.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from lava_binops import Multiplier, run
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(pathlib.Path(folder, "times_three.npz"), Multiplier(3))
    ...     process = load(pathlib.Path(folder, "times_three.npz"))
    >>> run(process, [5, -7]).values
    array([ 15, -21])
    """
    file = _path(path, "load")
    with archive.reading(file) as content:
        kind = _class(content["kind"], content["subclass"], file)
        circuit = from_plain(content["circuit"])
        if not isinstance(content["name"], str):
            raise ValueError("its name is not text")
        if issubclass(kind, Operator) and circuit.timing is None:
            raise ValueError("its operator has no timing")
        own = dict(content["attributes"])
        own |= {key: Var(*arguments) for key, arguments in content["variables"].items()}
        own |= {key: ConstantVar(value) for key, value in content["constants"].items()}
        own |= {d.attribute: d.read(content["details"][key]) for key, d in details_of(kind).items()}

        process = object.__new__(kind)
        CircuitProcess.__init__(process, circuit, name=content["name"])
        vars(process).update(own | vars(process))  # a file never replaces a part of the Process
        process._post_init()
    return process


def _path(path: Any, caller: str) -> Path:
    if not isinstance(path, (str, os.PathLike)) or "\0" in str(path):
        raise BadTypeError(
            f"{caller} got {show(path)} as its first argument. Pass the name of a file there."
        )
    return Path(path)


def _own_attributes(process: CircuitProcess) -> dict[str, Any]:
    """The attributes of a Process, less its caches and those that every circuit's Process has."""
    common = vars(CircuitProcess._around(process.circuit, Probe({})))
    return {
        key: value
        for key, value in vars(process).items()
        if key not in common and not isinstance(getattr(type(process), key, None), cached_property)
    }


def _class(name: str, subclass: list[str] | None, file: Path) -> Any:
    """Find a class among those that are defined. A file never causes an import."""
    if name not in KINDS:
        raise BadValueError(
            f"{file} holds a {show(name)}, which this release of lava-binops does not have. "
            "Upgrade lava-binops."
        )
    module, own_name = subclass or ("", "")
    namesakes = [
        kind
        for kind in _descendants(KINDS[name])
        if (kind.__qualname__, name_of(kind)) == (own_name, name)
        # The classes of a script are in __main__ when it is run, and elsewhere when it is imported.
        and (kind.__module__ == module or "__main__" in (kind.__module__, module))
    ]
    namesakes.sort(key=lambda kind: kind.__module__ == module)
    return namesakes[-1] if namesakes else KINDS[name]


def _descendants(kind: type[Any]) -> Iterator[type]:
    """The classes that derive from `kind`, each after those that were defined before it."""
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _descendants(subclass)


def _save_method(self: Any, path: str | os.PathLike[str]) -> None:
    """Write this Process to a file, as `lava_binops.save` does."""
    save(path, self)


def _load_method(self: Any, path: str | os.PathLike[str]) -> NoReturn:
    """Refuse to load a file into this Process. `lava_binops.load` returns a new one."""
    raise BadTypeError(
        f"{self.name}.load cannot change a Process that is already built. Use "
        "process = lava_binops.load(path), which returns a new one."
    )


# Lava leaves these two methods empty. They are filled in here, where all the kinds are known.
Process.save, Process.load = _save_method, _load_method
