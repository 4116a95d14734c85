from scripts.studies.cycle_charts import charts
from scripts.studies.publishing import DOCS


def test_the_manual_shows_what_the_rtl_does():
    page = (DOCS / "architecture.md").read_text(encoding="utf-8")
    for name, rows in charts().items():
        shown = page.partition(f"<!-- table: {name} -->\n")[2].partition("\n\n")[0].splitlines()[2:]
        assert shown == [f"| {' | '.join(map(str, row))} |" for row in rows]
