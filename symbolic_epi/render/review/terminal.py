"""A review in the terminal: the errors first, each as `file:line: message`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.text import Text

from symbolic_epi.claims.verdict import BEST_TO_WORST
from symbolic_epi.manuscript.frontends.lines import Place
from symbolic_epi.notation.text import one_line
from symbolic_epi.render.review.items import WORDS, Explanation, Item, items_of, line_of, warnings_in
from symbolic_epi.render.verdicts import STYLES
from symbolic_epi.review import Review

_STYLES = STYLES | {"slip": "yellow", "skipped": "dim", "system": "dim"}


def print_review(review: Review, folder: Path = Path(), is_verbose: bool = False) -> None:
    """`folder` is that of the manuscript, so that an editor can open each place."""
    console, items = Console(highlight=False, soft_wrap=True), items_of(review)
    statuses = ["refuted", "slip", "close", "fault"]
    if is_verbose:
        statuses += ["undecided", "holds", "skipped", "system"]
    shown = [item for status in statuses for item in items if item.status == status and not item.cause]
    for item in shown:
        for line in _lines(item, folder, is_verbose):
            console.print(line)
    for warning in warnings_in(review, "txt"):
        console.print(Text(str(warning)))
    if shown:
        console.print()
    if proved := [item for item in items if item.status == "holds"]:
        console.print(Text.assemble(("Proved", STYLES["holds"]), f": {_places(proved, _unproved(review))}"))
    is_hidden = not is_verbose and any(item.status in ("undecided", "skipped") for item in items)
    console.print(Text(summary(review) + (" (--verbose lists all)" if is_hidden else "")))


def summary(review: Review) -> str:
    counts = Counter(judgement.verdict.verdict for judgement in review.judgements)
    parts = [f"{status}: {counts[status]}" for status in dict.fromkeys((*BEST_TO_WORST, *counts))]
    line = ", ".join([*parts, f"skipped: {len(review.skipped)}", f"likely slips: {len(review.findings)}"])
    return line if review.has_verdicts else f"Nothing could be checked. {line}"


def _lines(item: Item, folder: Path, is_verbose: bool, indent: str = "") -> Iterator[Text]:
    place = f"{indent}{one_line(str(folder / item.place.file))}:{item.place.line}: "
    head = Text.assemble((place, "bold"), (WORDS[item.status], _STYLES[item.status]), ": ")
    judgement = item.judgement
    if judgement is None:
        yield head + one_line(item.words)
        return
    explanation = Explanation(judgement, "txt")
    if judgement.follows_from:
        yield head + f"{item.subject}. It follows from the slip in {line_of(judgement.follows_from)}."
    else:
        yield head + f"{item.subject}. {explanation.headline}"
    details = list(map(str, explanation.remarks))
    if is_verbose or (item.status == "refuted" and not item.cause):
        details += map(str, explanation.evidence)
    if judgement.correction:
        details.append(f"Correction: {one_line(judgement.correction)}")
    if is_verbose:
        about = "" if judgement.system is None else f" about system {judgement.system}"
        details.append(f"Read from {item.where} as a claim{about}:")
        details += [f"  {line}" for line in item.reading]
    for detail in details:
        yield Text(f"{indent}    {detail}")
    for consequence in item.consequences:
        yield from _lines(consequence, folder, is_verbose, indent="  ")


def _unproved(review: Review) -> set[Place]:
    judged = {j.place for j in review.judgements if j.verdict.verdict != "holds"}
    return judged | {skipped.place for skipped in review.skipped if skipped.of}


def _places(proved: list[Item], unproved: set[Place]) -> str:
    lines: dict[str, list[str]] = {}
    for place in dict.fromkeys(item.place for item in proved):
        lines.setdefault(one_line(place.file), []).append(f"{place.line}{' (in part)' * (place in unproved)}")
    return "; ".join(f"{file}:{','.join(numbers)}" for file, numbers in lines.items())
