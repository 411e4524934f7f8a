"""How each peer is called."""

import os
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import assert_never

from twintrace.model.comparisons import PEER_TITLES, PeerName
from twintrace.model.errors import InputError
from twintrace.model.queries import Language
from twintrace.peers.answers import Reply, read_deepsec, read_proverif
from twintrace.peers.commands import Finished

Launcher = Callable[[Sequence[str], str, Mapping[str, str]], Finished]
"""Runs a command in a folder, with some variables added to the environment, under limits of its own choice."""


@dataclass(frozen=True)
class Peer:
    name: PeerName
    binary: str

    @staticmethod
    def find(name: PeerName, binary: str | None) -> "Peer":
        """`binary` is a path, or else a command on the PATH. By default it is the command `name`.

        Raises `InputError` if it is no executable file.
        """
        if binary is None:
            binary, found = name, shutil.which(name)
        else:
            found = shutil.which(os.path.abspath(os.path.expanduser(binary))) or shutil.which(binary)
        if not found:
            hint = f"install {PEER_TITLES[name]} yourself, and give the path of its binary: --with {name}=PATH"
            raise InputError(f"there is no executable file {binary!r}", hint=hint)
        return Peer(name, os.path.abspath(found))

    @property
    def language(self) -> Language:
        return "dps" if self.name == "deepsec" else "proverif"

    def ask(self, model: bytes, launch: Launcher, libraries: Sequence[str] = ()) -> Reply:
        """Run the peer on the text of a model, on one core. Raises `OSError` if it cannot be started.

        It runs in a temporary folder that is also its HOME, since DeepSec keeps a record of every run there.
        """
        match self.name:
            case "deepsec":
                file, flags, read = "model.dps", ["-d", "false", "--trace"], read_deepsec
            case "proverif":
                file, read = "model.pv", read_proverif
                flags = [word for library in libraries for word in ("-lib", os.path.abspath(library))]
            case _:
                assert_never(self.name)
        with tempfile.TemporaryDirectory(prefix="twintrace-", ignore_cleanup_errors=True) as folder:
            Path(folder, file).write_bytes(model)
            return read(launch([self.binary, *flags, file], folder, {"HOME": folder}))
