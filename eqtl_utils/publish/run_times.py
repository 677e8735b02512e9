"""The table of how long each chapter took in this build, for the teachers' page."""

from collections.abc import Mapping

from nbformat import NotebookNode

from ..support.parallel import worker_count

MARK = "{{run_times}}"


def run_times(notebooks: Mapping[str, NotebookNode]) -> str:
    """A Markdown table, from what papermill recorded in the executed notebooks."""
    lines = ["| Chapter | Profile | Cores | Minutes and seconds |", "| --- | --- | ---: | ---: |"]
    for name, notebook in notebooks.items():
        record = notebook.metadata.get("papermill", {})
        given, seconds = record.get("parameters", {}), record.get("duration")
        cells = ["–", "–", "not run"]
        if seconds is not None:
            time = "{}:{:02}".format(*divmod(round(seconds), 60))
            cells = [given.get("profile", "quick"), str(worker_count(given.get("jobs"))), time]
        number = name.partition("_")[0].removeprefix("0")
        lines.append(f"| {number}. {{doc}}`{name}` | {' | '.join(cells)} |")
    return "\n".join(lines)
