"""MkDocs hooks: add the pages that are generated or lie outside docs/, and prepare the docstrings."""

import re
import subprocess
import sys
from pathlib import Path

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_CHECKOUT = Path(__file__).resolve().parents[1]
_TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", "CHANGELOG.md": "changelog.md"}
_PACKAGES = (
    "",
    ".features",
    ".dynamics",
    ".fractal",
    ".nonlinearity",
    ".learn",
    ".io",
    ".systems",
    ".artefacts",
    ".testing",
)
_GROUPED_ENTRY = re.compile(r"^    ([a-z_]+(?:, [a-z_]+)+):(.*(?:\n {8}.*)*)", re.MULTILINE)


class GroupedEntries(griffe.Extension):
    """Split an entry such as "window, hop: As in `train`.", so that each name is checked and has its type."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        def split(entry: re.Match[str]) -> str:
            return "\n".join(f"    {name}:{entry[2]}" for name in entry[1].split(", "))

        if obj.docstring:
            obj.docstring.value = _GROUPED_ENTRY.sub(split, obj.docstring.value)


def public_names() -> dict[str, list[str]]:
    """The public names by module. A name that `myochaos` itself offers is listed only there."""
    from importlib import import_module
    from inspect import ismodule

    found: dict[str, list[str]] = {}
    for name in (f"myochaos{suffix}" for suffix in _PACKAGES):
        module, listed = import_module(name), found.get("myochaos", [])
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == name]
        names = [
            key
            for key in getattr(module, "__all__", own)
            if not key.startswith(("_", "pytest_")) and key not in listed
        ]
        found[name] = sorted((key for key in names if not ismodule(getattr(module, key))), key=str.lower)
    return found


def _api_page() -> str:
    lines = ["# Python API", "", "The examples assume `import numpy as np` and `import myochaos`."]
    for module, names in public_names().items():
        lines += ["", f"## {module}"] * bool(names) + [f"\n::: {module}.{name}" for name in names]
    return "\n".join(lines)


def _commands_page() -> str:
    command = [sys.executable, "-m", "typer", "myochaos.cli.main", "utils", "docs", "--name", "myochaos"]
    return subprocess.run(
        [*command, "--title", "Commands"], capture_output=True, text=True, check=True
    ).stdout


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {"reference/api.md": _api_page(), "reference/commands.md": _commands_page()}
    for source, name in _TOP_PAGES.items():
        text = (_CHECKOUT / source).read_text("utf-8").replace("](docs/", "](")
        pages[name] = re.sub(r"\]\((\w+\.md)", lambda link: "](" + _TOP_PAGES.get(link[1], link[1]), text)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in (_CHECKOUT / "LICENSE", *_CHECKOUT.glob("examples/*.py")):
        files.append(File.generated(config, path.relative_to(_CHECKOUT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """In the site, examples/ lies beside the pages and not above them."""
    return markdown.replace("](../../examples/", "](../examples/")
