# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade reproduce`: every experiment runs, and the report tells the truth."""

import functools

import pytest
from gnuradio.fastfade._cli import main
from gnuradio.fastfade._experiments.papers import EXPERIMENTS, bench


def test_report_has_claims_that_hold_and_claims_that_fail(tmp_path, capsys):
    assert main(["reproduce", "thesis", "--quick", "--jobs", "1", "--output", str(tmp_path)]) == 0
    report = (tmp_path / "report.md").read_text()
    verdicts = {row.split(" | ")[0][2:]: row.split(" | ")[-1] for row in report.splitlines()}
    assert verdicts["Cross-coupled Kalman filters clearly beat LMS and RLS in MSE"] == "holds |"
    assert verdicts["After training, the tracker can go on from its decisions"] == "**fails** |"
    holding, failing = report.count("| holds |"), report.count("| **fails** |")
    assert f"{holding} of {holding + failing} claims hold" in capsys.readouterr().out
    figures = [path.name for path in tmp_path.glob("*.png")]
    assert len(figures) == 3
    assert all(f"({name})" in report for name in figures)


@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if not name.startswith("thesis")])
def test_experiment_gives_numbers(name, monkeypatch):
    """On far too few symbols for a verdict."""
    shorten = functools.partialmethod(_short_bench, bench.Bench.__init__)
    monkeypatch.setattr(bench.Bench, "__init__", shorten)
    outcome = EXPERIMENTS[name](bench.Effort(1, 0))
    assert not [claim for claim in outcome.claims if "nan" in claim.found]
    for curve in (curve for panel in outcome.panels for curve in panel.curves):
        assert len(curve.x) == len(curve.y)
        assert min(curve.y) >= 0


def _short_bench(self, initialise, *arguments, **settings):
    initialise(self, *arguments, **settings | {"draws": 1, "symbols": 4})


def test_bad_arguments_are_refused(tmp_path, capsys):
    assert main(["reproduce", "2011", "--output", str(tmp_path)]) == 2
    assert "NAME must be one of 2010, zhang" in capsys.readouterr().err
    (tmp_path / "report.md").write_text("mine")
    assert main(["reproduce", "--output", str(tmp_path)]) == 2
    assert (tmp_path / "report.md").read_text() == "mine"
