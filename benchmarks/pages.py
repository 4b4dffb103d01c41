"""Run a script's sections, and put their tables into its page of the manual."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def published(page: str, name: str) -> list[list[str]]:
    """The cells of a table that is on the page now, without its header."""
    text = (DOCS / page).read_text(encoding="utf-8").split(f"<!-- {name} -->")[1]
    lines = text.split("<!-- end -->")[0].strip().splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def publish(page: str, sections: Mapping[str, Callable[[], str]]) -> None:
    """Each section replaces the text between its markers. Arguments choose among the sections."""
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"No section {min(unknown)!r}. There are: {', '.join(sections)}.")
    for name in sys.argv[1:] or sections:
        table = sections[name]()
        print(f"\n{name}\n\n{table}", flush=True)
        text = (DOCS / page).read_text(encoding="utf-8")
        marked = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if marked is None:
            sys.exit(f"docs/{page} has no markers for {name}.")
        updated = f"{text[: marked.start(1)]}\n{table}\n\n{text[marked.end(1) :]}"
        (DOCS / page).write_text(updated, encoding="utf-8")
