"""The files that the rules may read while they run, as far as their names can be seen."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bbtemplate._checkpoint.identity.data import file_content
from bbtemplate._checkpoint.identity.walk import Walk

_READERS = "read", "load", "fromfile", "genfromtxt"
_WRITING_MODES = {"a", "ab", "w", "wb"}


def files_named(walk: Walk) -> Iterator[tuple[str, str]]:
    """The name and the digest of each file that the code names, if that code reads files at all."""
    opens = "open" in walk.mentions and walk.mentions.isdisjoint(_WRITING_MODES)
    if not opens and not any(name.startswith(_READERS) for name in walk.mentions):
        return
    names: set[str] = set()
    for reading in walk.readings.values():
        item = reading.item
        if item.with_data and walk.mentions.issuperset(item.attributes):
            names |= reading.reader.strings
            if issubclass(type(item.value), str | Path):
                names.add(str(item.value))
    for name in sorted(filter(os.path.isfile, names)):
        with suppress(OSError), open(name, "rb") as stream:
            yield name, file_content(stream)
