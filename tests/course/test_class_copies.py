"""The student and instructor notebooks that ``eqtl course`` writes."""

import os
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from eqtl_utils import InputError
from eqtl_utils.publish import display
from eqtl_utils.publish.course.checks import Check
from eqtl_utils.publish.course.citations import Bibliography
from eqtl_utils.publish.course.classroom import Classroom
from eqtl_utils.publish.course.exercises import parts_of
from eqtl_utils.publish.course.folders import write_folders
from eqtl_utils.publish.course.markdown import PlainMarkdown, Targets
from eqtl_utils.publish.course.write import write_course
from eqtl_utils.publish.execute import NotebookRun
from eqtl_utils.publish.pages import as_page
from eqtl_utils.publish.run_times import run_times
from eqtl_utils.support.paths import source_dir

NOTEBOOKS = sorted(source_dir("notebooks").glob("*.ipynb"))
# The template for one's own study and the conclusions have no exercises.
CHAPTERS = [path for path in NOTEBOOKS if path.stem not in ("11_your_data", "12_conclusions")]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    out = tmp_path_factory.mktemp("course")
    return out, write_course(out)


@pytest.fixture(scope="module")
def page():
    works = Bibliography(source_dir("book") / "references.bib")
    return PlainMarkdown(Targets({"02_b": "Next"}, {"index": "Home"}, {"eq-a": "1.2"}, works))


def read(path):
    return nbformat.read(path, as_version=4)


def shown(notebook):
    """The Markdown that a reader sees, in cells and in their outputs."""
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n".join(texts + [o.get("data", {}).get("text/markdown", "") for o in outputs])


def run(notebook, folder, scratch, monkeypatch):
    # Drawing is most of the cost, and has tests of its own.
    no_figures = "figure = correlation_heatmap = frequency_histogram = lambda *_, **__: None"
    set_up = next(cell for cell in notebook.cells if "Chapter(globals())" in cell.source)
    set_up.source += f"\n{no_figures}"
    nbformat.write(notebook, scratch / "copy.ipynb")
    monkeypatch.chdir(folder)
    monkeypatch.delenv("EQTL_DATA_DIR", raising=False)
    monkeypatch.setenv("EQTL_CACHE_DIR", str(scratch / "cache"))
    return NotebookRun(scratch / "copy.ipynb", {"dataset": "bundled"}, scratch / "run").result()


def test_no_copy_shows_raw_markup(course):
    copies = list(course[0].glob("*/*.ipynb"))
    assert len(copies) == 2 * (len(NOTEBOOKS) + 2)
    raw = r"(?m)```\{|\{[\w:]+\}`|^\(.*\)=$|\$\$ *\(|^:\w+:|«"
    for path in copies:
        nbformat.validate(read(path))
        assert re.findall(raw, shown(read(path))) == [], path


@pytest.mark.parametrize("source", CHAPTERS, ids=lambda path: path.stem)
def test_only_the_instructor_has_the_solutions(course, source):
    student, instructor = (read(course[0] / who / source.name) for who in ("student", "instructor"))
    parts = [part for part in parts_of(read(source)) if part.cell.cell_type == "code"]
    for part in (part for part in parts if part.in_solution or part.is_check):
        assert any(part.cell.source in cell.source for cell in instructor.cells)
        assert not any(part.cell.source in cell.source for cell in student.cells)
    blanks = [cell for cell in student.cells if "answer = ..." in cell.source]
    assert len(blanks) == sum(part.is_check for part in parts) >= 2
    assert shown(instructor).count("#### Solution") >= 3 and "# Solution" not in shown(student)


@pytest.mark.parametrize("source", CHAPTERS, ids=lambda path: path.stem)
def test_a_student_sees_most_of_the_code(course, source):
    lines = {True: 0, False: 0}
    for cell in read(course[0] / "student" / source.name).cells:
        if cell.cell_type == "code" and "classroom.text(" not in cell.source:
            lines["jupyter" in cell.metadata] += len(cell.source.splitlines())
    assert lines[False] > lines[True]


@pytest.mark.parametrize("change", ["x = None", "x *= 2", "del x", "total = 0"])
def test_a_students_variables_cannot_spoil_a_check(change, exercise):
    classroom, space = exercise
    exec(change, space)
    for _ in range(2):
        assert [classroom._verdict("a", answer) for answer in (4, 8)] == [
            "**Correct.**",
            "**Not yet.** No.",
        ]
        classroom.remember()


def test_a_check_follows_a_new_run_of_the_chapter(exercise):
    classroom, space = exercise
    exec("x = 2 * x", space)
    display.glue(total=6)
    classroom.remember()
    assert classroom._verdict("a", 8) == "**Correct.**"


@pytest.fixture
def exercise(tmp_path, monkeypatch):
    """A chapter that has run as far as an exercise whose answer is 4."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "checks").mkdir()
    (tmp_path / "checks" / "a.py").write_text(
        "chapter.check(None, asks='', expected=total() + x[0], hint='No.')"
    )
    space = {}
    exec("import numpy as np\nx = np.array([1, 2])\ndef total(*, n=2): return x[:n].sum()", space)
    classroom = Classroom(space)
    classroom.remember()
    yield classroom, space
    display.glue_receivers.clear()


def test_a_student_copy_runs_offline_and_judges_answers(course, tmp_path, monkeypatch):
    folder = course[0] / "student"
    notebook = read(folder / "01_acquisition.ipynb")
    first, second, _ = (cell for cell in notebook.cells if "answer = ..." in cell.source)
    right = "[(genotypes.dosage == 1).mean(), (2 * frequency * (1 - frequency)).mean()]"
    first.source = first.source.replace("...", right)
    first.source = first.source.replace("classroom.check", "genotypes = None\nclassroom.check")
    second.source = second.source.replace("...", "[-1, -2, -3]")
    executed = run(notebook, folder, tmp_path, monkeypatch)
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    text = shown(executed)
    verdicts = re.findall(r"\*\*(Correct|Not .*?)\.\*\*(.*)", text)
    assert [verdict for verdict, _ in verdicts] == ["Correct", "Not yet", "Not answered yet"]
    assert "`passing`" in verdicts[1][1] and not re.search(r"\d", verdicts[1][1])
    # This number is glued by a cell that comes after its paragraph.
    assert "here 0.05, since" in text and "Run the notebook to here" not in text
    assert ("unfiltered stretch" in text) == ("1000g" in course[1].data)


def test_an_instructor_copy_runs_and_passes_its_checks(course, tmp_path, monkeypatch, capsys):
    """In this process and on the bundled data, since a second kernel would double the cost."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EQTL_DATA_DIR", raising=False)
    monkeypatch.setenv("EQTL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(display, "figure", lambda *_, **__: None)
    cells, space = read(course[0] / "instructor" / "01_acquisition.ipynb").cells, {}
    try:
        exec("\n".join(cell.source for cell in cells if cell.cell_type == "code"), space)
    finally:
        display.glue_receivers.clear()
    assert capsys.readouterr().out.count("The self-check accepts this solution.") == 3


def test_the_website_leaves_the_checks_out(tmp_path):
    cells = [c for c in as_page(read(CHAPTERS[0]), tmp_path).cells if "chapter.check(" in c.source]
    assert len(cells) >= 2 and all("remove-cell" in cell.metadata.tags for cell in cells)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("$$\nx\n$$ (eq-a)\n\nSee {eq}`eq-a`.", "$$\nx\n\\tag{1.2}\n$$\n\nSee (1.2)."),
        ("(here)=\n## A\n{doc}`02_b`", "## A\n[Next](02_b.ipynb)"),
        ("{cite:t}`anders2010`", "Anders and Huber (2010)"),
        ("{cite:p}`vehtari2021`", "(Vehtari et al., 2021)"),
        ("```{warning}\nUse `{x}`.\n```", "> **Warning**\n>\n> Use `{x}`."),
        ("```python\n{doc}`a`\n```", "```python\n{doc}`a`\n```"),
    ],
)
def test_myst_becomes_plain(page, myst, plain):
    assert page.convert(myst) == plain


@pytest.mark.parametrize(
    "myst", ["```{tab}\nx\n```", "```{note}\nx", "{kbd}`x`", "{doc}`x`", "{eq}`x`", "{cite}`x`"]
)
def test_unknown_markup_is_an_error(page, myst):
    with pytest.raises(InputError):
        page.convert(myst)


def test_no_later_cell_may_need_a_solution():
    start = "```{exercise}\n:label: a\nDo.\n```\n\n```{solution-start} a\n```"
    cells = [new_markdown_cell(start), new_code_cell("x = 1")]
    cells += [new_markdown_cell("```{solution-end}\n```"), new_code_cell("print(x)")]
    with pytest.raises(InputError, match="uses 'x', which only a solution"):
        parts_of(new_notebook(cells=cells))


def test_a_check_says_what_kind_of_wrong():
    check = Check("Two shares", [0.25, 0.5], "Think.")
    assert check.objection({"a": 0.251, "b": 0.5}) is None
    assert check.objection("half") == "The answer should be a list of 2 numbers."
    assert "percentage" in check.objection([25, 50])
    assert check.objection([0.25, 1]) == "Look again at number 2 in your list. Think."
    assert Check("A count", 1000, "Count.").objection(1001) == "Count."


def test_work_is_never_lost(tmp_path):
    def write(text, force=False, **more):
        writers = {"student": lambda folder: (folder / "a").write_text(text), **more}
        return write_folders(tmp_path, writers, force=force, worries={})

    assert write("first") == write("second") == []
    with pytest.raises(ZeroDivisionError):
        write("third", other=lambda _: 1 / 0)
    assert os.listdir(tmp_path) == ["student"]
    assert (tmp_path / "student" / "a").read_text() == "second"
    (tmp_path / "student" / "a").write_text("my work")
    with pytest.raises(InputError, match="has changed since it was written: 'a'"):
        write("fourth")
    [kept] = write("fifth", force=True)
    assert (kept / "a").read_text() == "my work"
    (tmp_path / "student" / ".eqtl-course").unlink()
    with pytest.raises(InputError, match="not made by eqtl"):
        write("sixth")


def test_run_times_come_from_papermill():
    ran = new_notebook(metadata={"papermill": {"duration": 125.4, "parameters": {"jobs": 3}}})
    rows = run_times({"01_a": ran, "02_b": new_notebook()}).splitlines()[2:]
    assert rows == ["| 1. {doc}`01_a` | quick | 3 | 2:05 |", "| 2. {doc}`02_b` | – | – | not run |"]
