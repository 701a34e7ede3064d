"""The manual's commands and code run, in order, and print what the manual shows.

A block that starts with a file's name is saved as that file. LaTeX is compiled, where it is
installed. Text right after a shell block is output. Lines that install or start other
programs are left to .ci/run.
"""

import re
import shlex
import shutil
from pathlib import Path
from string import Template

import pytest
from command import invoke, process
from plants import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ALIASES = {
    "make run": "formulation run data/example1.dat",
    "python -m formulation.run": "formulation run",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def is_runnable(page):
    return any(kind == "python" or (kind == "sh" and commands(code)) for kind, code in blocks(page))


def commands(script):
    for alias, meaning in ALIASES.items():
        script = script.replace(alias, meaning)
    return re.findall(r"^formulation (.*)", script.replace("\\\n", " "), re.MULTILINE)


def output_of(command):
    run = invoke(*shlex.split(command, comments=True))
    status = re.search(r"# exit status (\d)", command)
    assert run.exit_code == (int(status[1]) if status else 0), run.output
    return " ".join(run.stdout.split())


@pytest.mark.parametrize("page", list(filter(is_runnable, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_examples(page):
    for folder in ("data", "docs"):
        shutil.copytree(ROOT / folder, folder)
    shown, variables = "", {}
    for kind, code in blocks(page):
        if kind == "sh":
            for name, value in re.findall(r'^([A-Z]+)="(.*)"$', code, re.MULTILINE):
                variables[name] = Template(value).safe_substitute(variables)
            code = Template(code).safe_substitute(variables)
        if name := re.match(r"# (\w+\.py)\n", code):
            Path(name[1]).write_text(code)
        elif (name := re.match(r"% (\w+\.tex)\n", code)) and shutil.which("pdflatex"):
            Path(name[1]).write_text(code)
            assert "Overfull" not in process("pdflatex", "-interaction=nonstopmode", name[1]).stdout
        elif kind == "python":
            exec(code, {"__name__": "__main__"})
        elif kind == "text" and shown:
            for line in code.splitlines():
                assert " ".join(line.split()) in shown
        shown = " ".join(map(output_of, commands(code))) if kind == "sh" else ""


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, page.name
