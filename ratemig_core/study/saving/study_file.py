"""The study file: a zip archive of `study.json` and the data files, byte for byte. docs/studies.md defines format 1.

Nothing in an archive is ever used as a path: its members are read into memory, and never unpacked to disk.
"""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import ratemig_core
from ratemig_core.data import limits
from ratemig_core.errors import InputError
from ratemig_core.read.tables.files import PACKING_ERRORS
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.samples import SAMPLES, sample_study
from ratemig_core.study.saving.choices import ARGUMENTS, Json, choices_of, with_choices, with_former_values
from ratemig_core.study.saving.values import brief, parsed, restored_fields, stored
from ratemig_core.study.study import Study

FORMAT = 1
SUFFIX = ".ratemig"
MANIFEST = "study.json"
MAX_DATA_BYTES = limits.MAX_UNPACKED_BYTES
MAX_MANIFEST_BYTES = 4 * limits.MEGABYTE
MAX_FILES = 100

_KIND = "ratemig study"
_INNER = {"previous": "previous study", "frozen": "frozen study"}
_SHRINK = "Save the ratings as Parquet, or load counts in their place."
_RESAVE = "Copy it again from where it came, or save the study anew."
_ENTRY = {"name": str, "member": str, "bytes": int, "sha256": str}
_PARTS: dict[str, Any] = {
    "kind": str,
    "format": int,
    "version": str,
    "sample": str | None,
    "ratings": object,
    "macro": tuple[object, ...],
    "files": Mapping[str, object],
    "reading": object,
    "rules": object,
    "segments": object,
    "settings": object,
    "cleaned": Mapping[str, object],
}


@dataclass(frozen=True)
class Opened:
    """`notes` say why its numbers may differ from those at the time of saving."""

    study: Study
    notes: tuple[str, ...]


def manifest_of(study: Study) -> Json:
    """What `study.json` holds. A study that could not be opened again is refused here, not years later."""
    files = files_of(study := flat(study))
    limits.require_at_most(len(files), MAX_FILES, "The study", "files", "Join some of the macro files.")
    limits.require_bytes_at_most(sum(file.size for file in files), MAX_DATA_BYTES, "The study's data", _SHRINK)
    entries = [
        {"name": file.name, "member": _member(place, file), "bytes": file.size, "sha256": sha256_of(file)}
        | ({"arguments": stored(dict(file.arguments))} if file.arguments else {})
        for place, file in enumerate(files)
    ]
    further = 1 + len(study.macro_files)
    manifest = {
        "kind": _KIND,
        "format": FORMAT,
        "version": ratemig_core.__version__,
        "sample": study.sample,
        "ratings": entries[0],
        "macro": entries[1:further],
        "files": dict(zip(sorted(study.files), entries[further:], strict=True)),
        **choices_of(study),
        "cleaned": _cleaned(study),
    }
    text = json.dumps(manifest, indent=2)
    limits.require_bytes_at_most(len(text), MAX_MANIFEST_BYTES, "The study's settings", "Paste less text.")
    again = with_choices(study, parsed(text, "The study"))
    if (again.reading, again.rules) != (study.reading, study.rules):
        raise InputError(f"The study reads its data in a way that format {FORMAT} cannot store.")
    return manifest


def study_bytes(study: Study) -> bytes:
    """The study file. The same study always gives the same bytes."""
    manifest = manifest_of(study := flat(study))
    members = {MANIFEST: json.dumps(manifest, indent=2, ensure_ascii=False).encode() + b"\n"}
    members |= {_member(place, file): _content(file) for place, file in enumerate(files_of(study))}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, 1 if len(content) > 16 * limits.MEGABYTE else 6)
    return packed.getvalue()


def is_study(file: File) -> bool:
    """By its content, whatever it is called."""
    with suppress(InputError), _archive(file) as archive:
        return MANIFEST in archive.namelist()
    return False


def open_study(file: File) -> Opened:
    """Read a study file and its ratings. Any fault in either is an `InputError`."""
    opened = _open_flat(file)
    return replace(opened, study=_nested(opened.study, tuple(_INNER)))


def _nested(study: Study, fields: tuple[str, ...]) -> Study:
    """A study that is compared with may have frozen parameters, and nothing lies deeper than that."""
    inner = {
        name: _nested(_open_flat(study.files[_INNER[name]]).study, fields[at + 1 :])
        for at, name in enumerate(fields)
        if _INNER[name] in study.files
    }
    files = {role: file for role, file in study.files.items() if role not in _INNER.values()}
    return replace(study, files=files, previous=inner.get("previous"), frozen=inner.get("frozen"))


def flat(study: Study) -> Study:
    """With the studies that it holds as further files."""
    inner = {role: _packed(own) for name, role in _INNER.items() if (own := getattr(study, name))}
    return replace(study, files={**study.files, **inner}, previous=None, frozen=None) if inner else study


@cached
def _packed(study: Study) -> File:
    return File(f"{study.window[1]}{SUFFIX}", study_bytes(study))


def _open_flat(file: File) -> Opened:
    limits.require_bytes_at_most(file.size, MAX_DATA_BYTES + 2 * MAX_MANIFEST_BYTES, file.name, _SHRINK)
    with _archive(file) as archive:
        text = _read(archive, MANIFEST, MAX_MANIFEST_BYTES, file.name)
        manifest = parsed(text, f"{file.name} is damaged. Its {MANIFEST}")
        _require_known_format(manifest, file.name)
        try:
            parts = restored_fields(manifest, _PARTS, MANIFEST, _PARTS)
            study = with_former_values(with_choices(_with_data(archive, parts), parts))
            found = _cleaned(study)
        except InputError as problem:
            raise InputError(f"{file.name} cannot be opened. {problem}") from None
    notes = []
    if parts["version"] != ratemig_core.__version__:
        notes.append(f"RateMig {parts['version'][:20]} saved this study, and this is {ratemig_core.__version__}.")
    if changed := [name for name in found if parts["cleaned"].get(name) != found[name]]:
        now = "; ".join(f"{name} {brief(found[name])}, was {brief(parts['cleaned'].get(name))}" for name in changed)
        notes.append(f"The cleaned ratings differ from when the study was saved: {now}.")
    return Opened(study, tuple(notes))


def files_of(study: Study) -> list[File]:
    return [study.ratings, *study.macro_files, *(study.files[role] for role in sorted(study.files))]


def sha256_of(file: File) -> str:
    """Of the file's bytes alone, as `sha256sum` gives it. A file that has gone or changed since its use is refused."""
    file.require_unchanged()
    return _sha256(file)


@cached
def _sha256(file: File) -> str:
    digest = hashlib.sha256()
    with file.opened() as stream:
        while block := stream.read(limits.MEGABYTE):
            digest.update(block)
    return digest.hexdigest()


def _content(file: File) -> bytes:
    with file.opened() as stream:
        return stream.read()


def _member(place: int, file: File) -> str:
    return f"data/{place}-" + re.sub(r"[^A-Za-z0-9_.-]+", "_", file.name)[-80:]


def _cleaned(study: Study) -> Json:
    """Enough of the cleaned data to notice if a later release detects or counts it otherwise."""
    start, end = study.window
    return {"start": str(start), "end": str(end), "states": list(study.scale.names), "moves": study.move_count}


def _archive(file: File) -> zipfile.ZipFile:
    content = _content(file)
    if not content.startswith(b"PK\x03\x04"):
        raise _not_a_study(file.name)
    # zipfile builds an object for every entry of the directory before it can be asked how many there are.
    if content.count(b"PK\x01\x02") > 100 * MAX_FILES:
        raise InputError(f"{file.name} holds too many files; the limit is {MAX_FILES}.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except PACKING_ERRORS:
        raise InputError(f"{file.name} is damaged or was cut short. {_RESAVE}") from None
    if MANIFEST not in archive.namelist():
        raise _not_a_study(file.name)
    return archive


def _not_a_study(name: str) -> InputError:
    return InputError(f"{name} is not a RateMig study. A study ends in {SUFFIX}; ratings are loaded on the Data page.")


def _require_known_format(manifest: Any, name: str) -> None:
    if not isinstance(manifest, dict) or manifest.get("kind") != _KIND:
        raise _not_a_study(name)
    number = manifest.get("format")
    if type(number) is not int or number < 1:
        raise InputError(f"{name} is damaged: its format is {brief(number)}. {_RESAVE}")
    if number > FORMAT:
        raise InputError(
            f"{name} was saved by a newer RateMig, in format {brief(number)}. This is {ratemig_core.__version__}, "
            f"which reads up to format {FORMAT}. Upgrade RateMig to open it."
        )


def _read(archive: zipfile.ZipFile, name: str, most: int, subject: str) -> bytes:
    """A member, unpacked no further than the size that it declares."""
    if archive.namelist().count(name) != 1:
        raise InputError(f"{subject} is damaged: it should hold {brief(name)} once. {_RESAVE}")
    member = archive.getinfo(name)
    if member.file_size > most:
        raise InputError(f"{subject} is damaged or too large: {brief(name)} unpacks to over {most:,} bytes.")
    # zipfile cannot bound what the other methods unpack to.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{subject} is packed by a method other than deflate. {_RESAVE}")
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except (*PACKING_ERRORS, OverflowError):
        raise InputError(f"{subject} is damaged: {brief(name)} does not unpack. {_RESAVE}") from None


def _with_data(archive: zipfile.ZipFile, parts: Json) -> Study:
    listed = [parts["ratings"], *parts["macro"], *parts["files"].values()]
    limits.require_at_most(len(listed), MAX_FILES, "It", "files", "Join some of the macro files.")
    entries = [restored_fields(entry, _ENTRY | {"arguments": ARGUMENTS}, "A file's entry", _ENTRY) for entry in listed]
    limits.require_bytes_at_most(sum(abs(entry["bytes"]) for entry in entries), MAX_DATA_BYTES, "Its data", _SHRINK)
    files = []
    for entry in entries:
        file = File(entry["name"][:255], _read(archive, entry["member"], entry["bytes"], "It"))
        if sha256_of(file) != entry["sha256"]:
            raise InputError(f"It is damaged: {brief(file.name)} does not match its SHA-256 digest. {_RESAVE}")
        files.append(file.with_arguments(entry.get("arguments", {})))
    further = 1 + len(parts["macro"])
    roles = dict(zip(parts["files"], files[further:], strict=True))
    study = Study(files[0], macro_files=tuple(files[1:further]), files=roles)
    return _as_sample(study, parts["sample"]) if parts["sample"] in SAMPLES else study


def _as_sample(study: Study, name: str) -> Study:
    """A file that is still the one shipped becomes it again, so that the view has an address and shares results."""
    shipped = {(file.name, sha256_of(file)): file for file in files_of(sample_study(name))}
    own = (study.ratings, *study.macro_files)
    ratings, *macro = (f if f.arguments else shipped.get((f.name, sha256_of(f)), f) for f in own)
    return replace(study, ratings=ratings, macro_files=tuple(macro), sample=name)
