"""Every code block and example runs, and every link leads somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from fastpeec import cli, henry

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LONG = ("dc_link", "wireless_power")
EXAMPLES = [
    pytest.param(script, marks=[pytest.mark.validation] * (script.stem in LONG))
    for script in sorted((ROOT / "examples").glob("*.py"))
]
COMMANDS = {"fastpeec": cli.main, "fastpeec-henry": henry.main}

pytestmark = pytest.mark.usefixtures("scratch_folder")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_code_blocks(page):
    namespace, model = {"__name__": "__main__"}, Path("page.toml")
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            for line in re.findall(r"^\$ (.*)", code, re.MULTILINE):
                command, *arguments = shlex.split(line)
                assert COMMANDS[command](arguments) == 0, line
        elif language == "toml":
            # The blocks of a page build up one model.
            model.write_text((model.read_text("utf-8") if model.exists() else "") + code, "utf-8")
            assert cli.main(["solve", str(model)]) == 0
        elif language == "cython":
            # test_packaging.py compiles and runs this example.
            example = Path("examples/extension/loops.pyx").read_text()
            assert set(re.findall(r"\w+", code)) <= set(re.findall(r"\w+", example))
        elif language == "sh":
            targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
            assert all(line.split()[1] in targets for line in code.splitlines())
        else:
            assert language in ("text", "spice")  # output, and a netlist's usage


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_examples(script, capsys):
    runpy.run_path(f"examples/{script.name}", run_name="__main__")
    printed = capsys.readouterr().out
    assert printed.strip()
    assert not re.search(r"\bnan\b", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
