"""Which extension files there are, and which parameters they declare. Nothing is run."""

import re
from contextlib import suppress
from pathlib import Path

BUILT_IN = {
    path.stem: path
    for path in sorted((Path(__file__).parent.parent / "extensions").glob("[a-z]*.py"))
}


def declaring(name: str, *folders: Path) -> list[str]:
    """What to give `--with` to get a parameter: built-in extensions, and files in `folders`."""
    files = BUILT_IN | {str(path): path for folder in folders for path in folder.glob("*.py")}
    declaration = re.compile(rf"parameter\(\s*['\"]{re.escape(name)}['\"]", re.IGNORECASE)
    found = []
    for label, path in files.items():
        with suppress(OSError):
            if path.is_file() and declaration.search(path.read_text("utf-8", errors="replace")):
                found.append(label)
    return found
