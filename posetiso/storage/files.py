"""The envelope of a saved file, and how it reaches the disk."""

import json
import os
import secrets
from pathlib import Path

from .._support.aliases import FilePath, Json

FORMAT, VERSION = "posetiso", 3


def write(path: FilePath, kind: str, content: object) -> None:
    """Replace the file in one step, so that a reader finds the old one or the new, whole."""
    document = {"format": FORMAT, "version": VERSION, "kind": kind, "content": content}
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: create the folder {target.parent} first")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "x", encoding="ascii") as file:
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: FilePath) -> dict[str, Json]:
    raw = Path(path).read_bytes()
    foreign = ValueError(f"{path} is not a posetiso file; load reads only what save wrote")
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError):
        head = f'{{"format":"{FORMAT}"'.encode()
        if FORMAT.encode() in raw[:64] or head.startswith(raw):
            raise ValueError(f"{path} is truncated or damaged; save or copy it again") from None
        raise foreign from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {VERSION} that this"
            " release reads; upgrade posetiso"
        )
    return document
