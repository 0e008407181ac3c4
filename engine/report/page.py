"""A report as one HTML page that needs no other file, no network and no script."""

from collections.abc import Sequence
from pathlib import Path

from ..runtime.errors import Finding
from ..runtime.files import replacing
from ..runtime.i18n import language, tr
from .charts import chart_svg
from .content import Block, Chart, FilePath, Map, Report, Section, Sheet
from .maps import map_html
from .provenance import provenance
from .text import escaped, table_cells

STYLE = Path(__file__).with_name("page.css")
# Should a name ever slip through unescaped, the browser still runs and fetches nothing.
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
VERDICTS = {True: ("passed", "✓"), False: ("failed", "✗"), None: ("neutral", "●")}
MOST_FINDINGS = 20


def write_html(report: Report, path: FilePath) -> None:
    text = page(report)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def page(report: Report) -> str:
    kind, mark = VERDICTS[None if report.passed is None else bool(report.passed)]
    figures = "".join(
        f"<div><dt>{escaped(label)}</dt><dd>{escaped(value)}</dd></div>"
        for label, value in report.figures
    )
    assumptions = "".join(
        f"<tr><th>{escaped(label)}</th><td>{escaped(value)}</td></tr>"
        for label, value in (*report.assumptions, *provenance())
    )
    return f"""<!DOCTYPE html>
<html lang="{language()}">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escaped(report.title)} · Qaudal</title>
<style>{STYLE.read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{escaped(report.title)}</h1><span>Qaudal</span></header>
<p class="verdict {kind}"><span aria-hidden="true">{mark}</span>{escaped(report.verdict)}</p>
<dl class="figures">{figures}</dl>
{_findings(report.findings)}
{"".join(_section(section) for section in report.sections)}
<section><h2>{escaped(tr("Assumptions"))}</h2><table class="facts">{assumptions}</table></section>
</body>
</html>
"""


def _findings(findings: Sequence[Finding]) -> str:
    lines = [str(finding) for finding in findings[:MOST_FINDINGS]]
    if len(findings) > MOST_FINDINGS:
        lines.append(tr("… and {count} more.", count=len(findings) - MOST_FINDINGS))
    items = "".join(f"<li>{escaped(line)}</li>" for line in lines)
    return f'<ul class="findings">{items}</ul>' if items else ""


def _section(section: Section) -> str:
    blocks = "\n".join(_block(block) for block in section.blocks)
    return f"<section><h2>{escaped(section.title)}</h2>\n{blocks}</section>\n" if blocks else ""


def _block(block: Block) -> str:
    if isinstance(block, Sheet):
        return _table(block)
    if isinstance(block, Chart | Map):
        drawing = chart_svg(block) if isinstance(block, Chart) else map_html(block)
        return f"<figure><figcaption>{escaped(block.title)}</figcaption>{drawing}</figure>"
    return f"<p>{escaped(block)}</p>"


def _table(sheet: Sheet) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        opening = [tag if c.decimals is None else f'{tag} class="number"' for c in sheet.columns]
        cells = (f"<{o}>{escaped(text)}</{tag}>" for o, text in zip(opening, texts, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    shown = min(len(sheet), sheet.most_rows)
    headings, *rows = table_cells(sheet, shown)
    head = row("th", headings)
    body = "".join(row("td" if n < shown else "th", texts) for n, texts in enumerate(rows))
    caption = sheet.title
    if shown < len(sheet):
        caption = tr(
            "{title} (first {shown} of {count})", title=caption, shown=shown, count=len(sheet)
        )
    return (
        f"<table><caption>{escaped(caption)}</caption>"
        f"<thead>{head}</thead><tbody>{body}</tbody></table>"
    )
