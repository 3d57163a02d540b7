"""A title and some labelled lines, as a fit and a check print them."""

from dataclasses import dataclass

from ._common.display import html_paragraph, html_table


@dataclass(frozen=True)
class Report:
    title: str = ""
    facts: tuple[tuple[str, str], ...] = ()

    def text(self) -> str:
        lines = (f"  {label and label + ':':<16}{fact}" for label, fact in self.facts)
        return "\n".join([self.title, *lines])

    def html(self) -> str:
        return html_paragraph(self.title) + html_table([], self.facts, "left")
