"""Results for people: terminal tables, figures, CSV, LaTeX and the HTML report.

``document.compose`` turns a result into tables and charts as plain data, and the terminal, the
page and LaTeX each render that one document.
"""

from pathlib import Path

from pencast.core.results import Result


def report(result: Result, folder: str | Path) -> list[Path]:
    """Write ``report.html``, and the main tables as CSV and LaTeX. The report's path is first."""
    # Imported here so that terminal output loads neither matplotlib nor jinja2.
    from pencast.core.files import write_text
    from pencast.reporting import latex, page, spreadsheet
    from pencast.reporting.document import compose

    document = compose(result)
    files = {
        "report.html": page.render(document),
        **spreadsheet.files(result),
        **latex.files(document),
    }
    folder = Path(folder).expanduser()
    for name, text in files.items():
        write_text(folder / name, text)
    return [folder / name for name in files]
