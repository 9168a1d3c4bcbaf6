"""A folder in which work is kept as it finishes, so that a study or a benchmark can resume.

docs/reference/formats.md describes the files.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from qenv.errors import InputError, warn
from qenv.evaluation.running.recognition import recognise
from qenv.fingerprint import difference
from qenv.support.storage import (
    PARTIAL,
    damage_errors,
    encode_document,
    file_errors,
    read_document,
    write_atomically,
)

REPORT, _CODE = "report.html", "code.json"
Record = TypeVar("Record")


@dataclass(frozen=True)
class _Code:
    digests: dict[str, list[str]]  # for each label, those that its code has had in this folder


class Store:
    """What every such folder has: a manifest, typed records, and the digests of users' code."""

    kind: str  # of its documents. Its manifest is KIND.json.
    reserved: tuple[str, ...]  # names that a new folder must not hold yet

    def __init__(self, path: Path) -> None:
        self.path, self.manifest_file = path, path / f"{self.kind}.json"

    def read(self, path: Path, record: type[Record], strict: bool = True) -> Record:
        with damage_errors(path):
            return msgspec.convert(read_document(path, self.kind), record, strict=strict)

    def write(self, path: Path, record: Any) -> None:
        write_atomically(path, encode_document(self.kind, asdict(record)))

    def start(self, manifest: Any) -> bool:
        """Write the manifest if the folder is new, and return whether it was."""
        if self.manifest_file.exists():
            return False
        for name in (*self.reserved, REPORT, _CODE):
            if (self.path / name).exists():
                raise InputError(f"{self.path} already has {name}; choose another folder")
        self.write(self.manifest_file, manifest)
        return True

    def resume(self, stored: Mapping[str, str], packages: Mapping[str, str]) -> None:
        """Warn if the packages have changed, and clear away any half-written files."""
        shared = {name: number for name, number in stored.items() if name in packages}
        if why := difference(shared, packages):
            warn(f"{self.path} was started with other package versions: {why}")
        with file_errors("tidy", self.path):
            for leftover in self.path.glob(f"**/*.[0-9]*{PARTIAL}"):
                leftover.unlink(missing_ok=True)

    def has_changed(self, label: str, code: Any) -> bool | None:
        """Return whether a user's code differs from that on record, or None if none is."""
        known = self._digests().get(label)
        return None if known is None else recognise(code).digest not in known

    @contextmanager
    def recording(self, code: Mapping[str, Any]) -> Iterator[None]:
        """Put on record the code that is about to run, under its labels.

        It is recorded again afterwards. Code may change its own values, as by adding to a log, and
        that is no change of its settings.
        """
        self._record(code, afresh=True)
        try:
            yield
        finally:
            self._record(code, afresh=False)

    def _record(self, code: Mapping[str, Any], afresh: bool) -> None:
        stored = self._digests()
        digests = dict(stored)
        for label, own in code.items():
            if (now := recognise(own).digest) not in (known := stored.get(label, [])):
                digests[label] = [now] if afresh else [*known, now]
        if digests != stored:
            self.write(self.path / _CODE, _Code(digests))

    def _digests(self) -> dict[str, list[str]]:
        return self.read(self.path / _CODE, _Code).digests if (self.path / _CODE).exists() else {}
