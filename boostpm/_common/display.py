"""Small tables for the terminal and for notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

Rows = Sequence[Sequence[str]]


def text_table(header: Sequence[str], rows: Rows) -> str:
    """Sets the first column to the left and the others to the right, as R does."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, *rows)
    )


def html_block(*parts: str) -> str:
    # The classes keep notebooks from typesetting a name such as $a$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def html_paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def html_table(header: Sequence[str], rows: Rows, align: str = "right") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        opening = f'<{tag} style="text-align: {align}">'
        return "<tr>" + "".join(f"{opening}{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


@dataclass(frozen=True)
class Report:
    title: str = ""
    facts: tuple[tuple[str, str], ...] = ()

    def text(self) -> str:
        lines = (f"  {label and label + ':':<16}{fact}" for label, fact in self.facts)
        return "\n".join([self.title, *lines])

    def html(self) -> str:
        return html_paragraph(self.title) + html_table([], self.facts, "left")
