"""Working starts for a budget, a campaign, a station and a plugin."""

import json
import re
from pathlib import Path

from metrokit.errors import MetrokitError, suggest
from metrokit.files.source import StrPath
from metrokit.host.formats import write_new

TEMPLATES = Path(__file__).parent / "templates"
KINDS = ("budget", "campaign", "station", "plugin")

_PLUGIN_FILES = {
    "pyproject.toml.txt": "pyproject.toml",
    "README.md.txt": "README.md",
    "plugin.py.txt": "metrokit_@module@/__init__.py",
    "backend.py.txt": "metrokit_@module@/backend.py",
    "test_plugin.py.txt": "tests/test_plugin.py",
}


def new(kind: str, name: StrPath) -> list[Path]:
    """Write NAME.toml, or for a plugin the folder NAME, and give the files. Nothing is overwritten."""
    path = Path(name)
    if kind not in KINDS:
        raise MetrokitError(f"there is no start for a '{kind}'. {suggest(kind, KINDS, 'kinds')}")
    if not path.name:
        raise MetrokitError(f"the {kind} needs a name. Give one.")
    if kind == "plugin":
        contents = _plugin(path)
    else:
        path = path if path.suffix == ".toml" else path.with_name(f"{path.name}.toml")
        text = (TEMPLATES / f"{kind}.toml").read_text(encoding="utf-8")
        station = re.sub("[^A-Z0-9]", "", path.stem.upper())
        if 0 < len(station) <= 6 and station != "SIMB01":
            text = text.replace('"SIMA01"', f'"{station}"')
        contents = {path: text.replace('"@name@"', json.dumps(path.stem, ensure_ascii=False))}
    write_new(contents)
    return list(contents)


def _plugin(folder: Path) -> dict[Path, str]:
    name = re.sub("^metrokit[-_]", "", folder.name.lower())
    if not re.fullmatch("[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or name in (
        "methods",
        "formats",
        "backends",
        "budgets",
    ):
        raise MetrokitError(
            f"'{folder.name}' cannot name a plugin. Use your own name, of letters, digits and -."
        )
    module = name.replace("-", "_")
    words = {"name": name, "module": module, "station": f"{re.sub('[^a-z0-9]', '', name)[:4].upper()}01"}

    def filled(text: str) -> str:
        return re.sub(r"@(name|module|station)@", lambda match: words[match[1]], text)

    return {
        folder / filled(target): filled((TEMPLATES / "plugin" / source).read_text(encoding="utf-8"))
        for source, target in _PLUGIN_FILES.items()
    }
