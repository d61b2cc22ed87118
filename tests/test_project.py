"""The shape of the project, and the commands and snippets in its documents."""

import ast
import re
import shlex
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from scipy.io import savemat

import irs_lib as irs
from irs_lib import cli, paper
from irs_lib.book import runner
from irs_lib.book.paths import NOTEBOOKS, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MAY_IMPORT = {
    "model": [],
    "files": ["model"],
    "optimum": ["model"],
    "methods": ["optimum", "model"],
    "study": ["methods", "optimum", "files", "model"],
    "book": ["study", "methods", "optimum", "files", "model"],
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def markdown_of(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    return "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")


def blocks(path, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", markdown_of(path))


@pytest.mark.parametrize("room", MAY_IMPORT)
def test_imports_point_one_way(room):
    modules = {module for path in (ROOT / "irs_lib" / room).rglob("*.py") for module in imports_of(path)}
    assert {(module + ".").split(".")[1] for module in modules if module.startswith("irs_lib")} <= {
        room,
        "released",
        *MAY_IMPORT[room],
    }
    packages = {module.split(".")[0] for module in modules}
    assert room == "book" or "matplotlib" not in packages
    if room not in ("files", "study", "book"):  # the mathematics knows neither tables nor files
        assert "pandas" not in packages
        with_paths = [path for path in (ROOT / "irs_lib" / room).rglob("*.py") if "pathlib" in imports_of(path)]
        assert all(path.name.startswith("user_") for path in with_paths)  # these import a user's file


def test_every_room_has_a_rule_and_tests_of_its_own():
    rooms = {path.parent.name for path in ROOT.glob("irs_lib/*/__init__.py")} - {"released"}  # see test_release.py
    assert rooms == set(MAY_IMPORT) == {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}


def test_importing_the_library_loads_no_heavy_package():
    script = "import sys, irs_lib; print(*{'cvxpy', 'matplotlib', 'distributed', 'papermill'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize("system", ["linux x86_64", "darwin x86_64", "darwin arm64", "win32 AMD64"])
def test_requirements_pin_the_projects_dependencies_and_conda_uses_them(system):
    def in_force(texts):
        where = dict(zip(["sys_platform", "platform_machine"], system.split(), strict=True))
        return [each for each in map(Requirement, texts) if not each.marker or each.marker.evaluate(where)]

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {canonicalize_name(pin.name): next(iter(pin.specifier)) for pin in in_force(lines)}
    assert len(pins) == len(in_force(lines))
    assert ("turbohtml" in pins) == (system != "darwin x86_64")  # it has no wheel there
    assert {pin.operator for pin in pins.values()} == {"=="}
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for needed in in_force(group):
            assert pins[canonicalize_name(needed.name)].version in needed.specifier
    python, pip, section = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (python.replace("python=", ">="), pip) == (project["requires-python"], "pip")
    assert section == {"pip": ["-r requirements.txt", "-e ."]}


@pytest.mark.parametrize("page", [*PAGES, *runner.notebooks()], ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for text, target, anchor in re.findall(r"\[([^][]*)\]\(([^)#]*)#?([^)]*)\)", markdown_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)$", markdown_of(path))
            if path.suffix == ".md":  # as GitHub spells an anchor; JupyterLab keeps the case and the punctuation
                headings = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in headings], f"{target}#{anchor}"
        if path.suffix == ".ipynb" and (section := re.search(r"\d+(\.\d+)+$", text)):
            assert anchor.startswith(f"{section[0]}-"), f"the link {text!r} should land on its section"


def test_every_equation_and_figure_is_indexed():
    text = markdown_of(NOTEBOOKS / "00_start_here.ipynb")
    rows = re.findall(r"(?m)^\| (.+?) \| .+? \| \[([\d.]+)\]\((.+?)#.+?\) \|(.*)\|$", text)
    equations = []
    for item, section, notebook, functions in rows:
        (body,) = re.findall(rf"(?ms)^###? {section} (.*?)^## ", markdown_of(NOTEBOOKS / notebook))
        assert all(callable(getattr(paper, name)) for name in re.findall(r"`(.+?)`", functions))
        numbers = [int(number) for number in re.findall(r"\((\d+)\)", item)]
        numbers = range(numbers[0], numbers[1] + 1) if ")–(" in item else numbers
        assert all(rf"\tag{{{number}}}" in body for number in numbers)
        equations += numbers
    assert sorted(equations) == list(range(1, 19))
    indexed = " ".join(row[0] for row in rows)
    assert all(part in indexed for part in ["Fig. 1", "Fig. 2", "Fig. 3", "Algorithm 1", "Sec. III-C", "Sec. III-D"])


def test_the_pseudo_code_covers_every_line_of_algorithm_1():
    cells = re.findall(r"(?m)^\| ([\d–, ]+) \|", markdown_of(NOTEBOOKS / "04_alternating_beamforming.ipynb"))
    spans = [[int(each) for each in span.split("–")] for cell in cells for span in cell.split(",")]
    assert sorted(line for span in spans for line in range(span[0], span[-1] + 1)) == list(range(1, 18))


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """A folder with the notebooks, and the `channels.mat` that the examples speak of."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take longer than the examples do
    drawn = irs.Scenario(4, 10, 2).draw(3)
    links = {"G": drawn.bs_irs.conj().T, "Hr": drawn.irs_ue.transpose(1, 2, 0), "Hd": drawn.direct.transpose(1, 2, 0)}
    savemat(tmp_path / "channels.mat", links)
    (tmp_path / "notebooks").symlink_to(NOTEBOOKS)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda path: path.name)
@pytest.mark.long
def test_python_snippets_run(page, readers_folder):
    script = "\n".join(blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", script], cwd=readers_folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def commands(*programs):
    text = "".join(block for page in [*PAGES, *runner.notebooks()] for block in blocks(page, "sh"))
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    return [pytest.param(words, id=" ".join(words)[:60]) for words in lines if words and words[0].endswith(programs)]


@pytest.mark.long
@pytest.mark.parametrize("words", commands("papermill"))
def test_papermill_commands_run(words, readers_folder):
    command = [sys.executable, "-m", "papermill", *words[1:]]
    done = subprocess.run(command, cwd=readers_folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("words", commands("make", "irs"))
def test_long_commands_reach_the_right_function(words, monkeypatch, tmp_path):
    """These take minutes, so only their arguments are followed here. One whole run is in test_notebooks.py."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def mine(H, G, D, rng): ...")
    (tmp_path / "mine.yaml").write_text("num_users: 2")
    if words[0] == "make":
        recipe = subprocess.run([*words, "--dry-run"], cwd=ROOT, capture_output=True, text=True)
        assert recipe.returncode == 0, recipe.stderr
        if words[1] not in ("figures", "reproduce", "paper"):
            return
        (words,) = [shlex.split(line) for line in recipe.stdout.splitlines() if "/irs " in line]
    calls = []
    monkeypatch.setattr(runner, words[1], lambda *arguments: calls.append(arguments))
    assert cli.main(words[1:]) == 0
    assert len(calls) == 1
