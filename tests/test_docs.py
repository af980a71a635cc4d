"""The manual as the repository shows it. .ci/run also builds the site, strictly."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer
import yaml
from typer.testing import CliRunner

import gridnut as gn
from docs.hooks import citations
from docs.make_tables import PAGES
from gridnut.cli import app

ROOT = Path(__file__).parents[1]
DOCS = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [*ROOT.glob("gridnut/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(languages):
    found = (re.findall(r"^```(\w*)\n(.*?)^```", read(page), re.M | re.S) for page in DOCS)
    return [code for each in found for language, code in each if language in languages]


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert read(ROOT / "docs" / name) == PAGES[name](), "run python docs/make_tables.py"


@pytest.mark.parametrize("page", DOCS, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall("^#+ (.*)", read(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def test_the_python_page_describes_every_public_name():
    assert set(re.findall(r"`gn\.(\w+)", PAGES["python.md"]())) == set(gn.__all__)


def test_help_explains_every_option_since_the_manual_does_not():
    for name, command in typer.main.get_command(app).commands.items():
        assert [each.name for each in command.params if not each.help] == [], name


def test_the_examples_use_commands_and_options_that_exist():
    commands = typer.main.get_command(app).commands
    lines = re.findall(r"^(?:\$ )?gridnut (\w.*)", "".join(blocks({"", "sh", "console"})), re.M)
    assert lines
    for name, *words in (shlex.split(line.rstrip("\\"), comments=True) for line in lines):
        known = {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        assert {word for word in words if word.startswith("--")} <= known, name


def test_the_examples_are_valid_python_and_toml():
    for code in blocks({"python"}):
        compile(code, "an example", "exec")
    for code in blocks({"toml"}):
        gn.Parameters().updated(tomllib.loads(code).get("parameters", {}))
    assert set(re.findall(r"\bgn\.(\w+)", "".join(map(read, DOCS)))) <= set(gn.__all__)


def test_the_project_file_that_a_reader_copies_is_accepted(tmp_path):
    (project,) = re.findall(r"^```toml\n(.*?)^```", read(ROOT / "docs/compare.md"), re.M | re.S)
    shutil.copytree(gn.example_folder(), tmp_path / "data" / "example")
    (tmp_path / "measures.toml").write_text(project, encoding="utf-8")
    result = CliRunner().invoke(app, ["check", str(tmp_path / "measures.toml")])
    assert "No problems found." in result.output


def test_every_citation_is_in_the_bibliography():
    unknown = {
        (path.name, found[0])
        for path in DOCS + SOURCES
        for found in citations.CITATION.finditer(read(path))
        if not citations.anchor_of(found)
    }
    assert unknown == set()


@pytest.mark.parametrize(
    ("text", "anchor"),
    [
        ("as Laurén et al. (2021b) do", "laurén-et-al-2021b"),
        ("(Laurén et\nal. 2021, eq. 1)", "laurén-et-al-2021a"),
        ("(Beven and Kirkby 1979)", "beven-and-kirkby-1979"),
        ("Barnes (2016)", "barnes-2016"),
        ("Barnes et al. (2016)", None),
        ("Nobody et al. (2020)", None),
    ],
)
def test_a_citation_leads_to_its_work(text, anchor):
    assert citations.anchor_of(citations.CITATION.search(text)) == anchor


def test_the_citation_file_agrees_with_the_bibliography():
    described = yaml.safe_load(read(ROOT / "CITATION.cff"))
    bibliography = " ".join(read(citations.BIBLIOGRAPHY).lower().split())
    for work in described["references"]:
        assert work["title"].lower() in bibliography
        assert work.get("doi", "").lower() in bibliography
