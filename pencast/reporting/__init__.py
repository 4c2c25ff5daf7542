"""Results for people: terminal tables, figures, CSV, LaTeX and the HTML report."""
