import csv
import io
import shutil
import subprocess

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pencast.core.results import Result
from pencast.reporting import latex, spreadsheet
from pencast.reporting.document import compose


def test_csv_keeps_every_digit(backtest):
    result = backtest(horizons=["0", "1/3"])
    text = spreadsheet.files(result)["scores.csv"]
    assert_frame_equal(pl.read_csv(io.StringIO(text)), result.scores, check_exact=True)


def test_no_text_in_a_csv_is_a_formula():
    names = ["=1+1", "+1", "-1/3", "@A1", " =1", "\t1", "<script>", 'a;=1,"b"', "S&P 500_%", "é"]
    result = Result("backtest", {"scores": pl.DataFrame({"model": names, "msfe": -1.5})})
    data = spreadsheet.files(result)["scores.csv"].encode()
    assert data.startswith(b"\xef\xbb\xbf")
    _, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    assert rows == [[name, "-1.5"] for name in [f"'{n}" for n in names[:6]] + names[6:]]


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("S&P 500_%", r"S\&P 500\_\%"),
        ("<script>", r"\textless{}script\textgreater{}"),
        ("$x$", r"\$x\$"),
        ("[red]", "{[}red{]}"),
        (r"\input{a}", r"\textbackslash{}input\{a\}"),
        ("a--b\n\n^^", r"a-{}-b  \textasciicircum{}\textasciicircum{}"),
    ],
)
def test_latex_escapes(text, escaped):
    assert latex.escape(text) == escaped


def test_latex_marks_the_best_and_the_significant(backtest):
    result = backtest()
    ratio = result.scores.filter(model="mcp")["relative_msfe"].item()
    text = latex.files(compose(result))["scores.tex"]
    assert rf"\textbf{{{ratio:.2f}}}\rlap{{$^{{***}}$}}" in text


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and poppler",
)
def test_latex_compiles_fits_the_page_and_prints_the_names(awkward, backtest, names, tmp_path):
    wide = backtest(
        [f"post_lasso_{i}" for i in range(8)], ["0", "1/3", "2/3", "1", "4/3", "5/3", "2"]
    )
    wordy = backtest(
        series=[f"Survey of firms, the balance of answers to question {i}" for i in range(9)]
    )
    body = "\\clearpage\n".join(
        text for result in (awkward, wide, wordy) for text in latex.files(compose(result)).values()
    )
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, text=True)
    # LaTeX's default font has no underscore, and draws a rule in its place.
    assert all(
        f"About {name}".replace("_", "").replace(" ", "") in text.replace(" ", "") for name in names
    )
