import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from myochaos.io.own import OwnRecording

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", CHECKOUT / "CONTRIBUTING.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, request):
    code = "\n".join(examples(page))
    for folder in set(re.findall(r'"(3dc|plux)/', code)):
        (tmp_path / folder).symlink_to(request.getfixturevalue("data") / folder)
    if re.search(r"^from hil\b", code, re.MULTILINE):
        from hil.pico import missing

        if reason := missing():
            pytest.skip(reason)
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT), "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in PAGES[0].read_text()] == []


def test_the_firmwares_map_names_each_module():
    text = (CHECKOUT / "docs/explanation/firmware.md").read_text().split("## Modules")[1]
    names = [path.stem for path in (CHECKOUT / "firmware/myonode").glob("[a-z]*")]
    assert [name for name in names if not re.search(f"`{name}/?`", text)] == []


@pytest.mark.slow
def test_the_program_starts_without_the_heavy_libraries():
    code = "import sys, myochaos.cli.main; print(*sorted({name.split('.')[0] for name in sys.modules}))"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "scipy", "matplotlib"} & set(loaded)


def test_the_tutorial_runs_through_both_days(cli, tmp_path):
    blocks = re.findall(
        r"^```sh\n(.*?)^```", (CHECKOUT / "docs/tutorials/grasps.md").read_text(), re.DOTALL | re.MULTILINE
    )
    (tmp_path / "examples").symlink_to(CHECKOUT / "examples")
    said, evaluations = {}, []
    for line in "".join(blocks).splitlines():
        _, command, *arguments = line.split()
        arguments += ["--seconds", "0.5"] * (command == "live")
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        said[command] = cli(command, *arguments, cwd=tmp_path, env=environment)
        assert said[command].returncode == 0, said[command].stderr
        evaluations += [said[command]] if "--model" in arguments and command == "evaluate" else []
    assert list(said) == ["collect", "evaluate", "train", "live", "record", "verify", "deploy", "recalibrate"]
    assert "the model no longer fits" in evaluations[0].stderr and "The model fits." in evaluations[1].stdout
    assert "from 18 trials" in said["train"].stdout and "warning" not in said["train"].stderr
    assert "decide('can', " in said["record"].stdout
    assert "56 of 56 decisions agree" in said["verify"].stdout  # (3000 - 250) / 50 + 1
    tried = OwnRecording(tmp_path / "tried.xdf")
    assert {tried.header.model["labels"][int(row[1])] for row in tried.decisions.values()} == {"can"}
