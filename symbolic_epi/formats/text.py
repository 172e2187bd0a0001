"""Decoding a text file, however it was saved."""

import codecs
from pathlib import Path

from symbolic_epi.errors import InputError

MAX_BYTES = 5_000_000


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path.name} ({error.strerror})", remedy="Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file has over {MAX_BYTES} bytes", remedy="Keep the model alone in it.")
    encodings = ["utf-8-sig", "cp1252"]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings:
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise InputError("the file is not text in a known encoding", remedy="Save it as UTF-8.")
