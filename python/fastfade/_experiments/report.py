# SPDX-License-Identifier: GPL-3.0-or-later
"""The report of `fastfade reproduce`, in Markdown."""

from collections.abc import Mapping

from .papers import PAPERS
from .papers.bench import Outcome

TITLE = "# The papers' claims, measured"


def tally(outcomes: Mapping[str, Outcome]) -> str:
    verdicts = [claim.holds for outcome in outcomes.values() for claim in outcome.claims]
    return f"{sum(verdicts)} of {len(verdicts)} claims hold." if verdicts else "No claims tested."


def markdown(outcomes: Mapping[str, Outcome], command: str) -> str:
    lines = [TITLE, "", f"Simulated by `{command}`. {tally(outcomes)}"]
    for introduction, names in PAPERS.items():
        if present := [name for name in names if name in outcomes]:
            heading, *notes = introduction.splitlines()
            lines += ["", f"## {heading.rstrip('.')}", *notes]
        for name in present:
            outcome = outcomes[name]
            lines += ["", f"### `{name}`: {outcome.title}", ""]
            if outcome.claims:
                lines += [
                    "| The paper says | Our test | Found | Verdict |",
                    "| --- | --- | --- | --- |",
                ]
                for said, test, found, holds in outcome.claims:
                    lines.append(
                        f"| {said} | {test} | {found} | {'holds' if holds else '**fails**'} |"
                    )
                lines.append("")
            lines.append(f"![{outcome.title}]({name}.png)")
    return "\n".join(lines) + "\n"
