// Text reaches this file only through the `quoted` filter, as strings, so none of it is read as markup.
#let accent = rgb("#1f4e79")
#let muted = rgb("#555e68")
#let hairline = 0.4pt + rgb("#9aa2ab")
#let alert = rgb("#a3440f")
#set document(title: {{ book.title | quoted }}, date: none)
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", number-width: "tabular", hyphenate: false)
#set par(leading: 0.5em, spacing: 0.9em)
#set page(paper: "{{ paper_name }}", margin: (x: 47pt, top: 78pt, bottom: 50pt), header-ascent: 18pt)
{% include "company.typ" ignore missing %}

#let departure = {{ (("What-if, not the review as filed: " ~ book.departures | join("; ") ~ ".") if book.departures else "") | quoted }}
#let running-head(label, continued: none) = {
  set text(size: 9.5pt)
  grid(
    columns: (1fr, auto), column-gutter: 2em, row-gutter: 0.4em, align: (left, right),
    text(fill: accent, strong({{ (book.details.get("state") or book.title | truncate(80)) | quoted }})), text(fill: accent, strong(label)),
    text(fill: muted, {{ book.details.get("line", "") | quoted }}), text(fill: muted, {{ book.details.get("filing", "") | quoted }}),
  )
  v(-0.45em)
  line(length: 100%, stroke: 0.8pt + accent)
  place(bottom, dy: 11pt, text(size: 9pt, style: "italic", continued))
}
#let masthead(..blocks) = {
  let blocks = blocks.pos()
  set text(size: 9pt, weight: "bold")
  set par(leading: 0.35em)
  grid(columns: blocks.map(each => 1fr), align: if blocks.len() == 3 { (left + top, center + top, right + top) } else { (left + top, right + top) }, ..blocks)
  v(-0.45em)
  line(length: 100%, stroke: 0.8pt)
}
#let foot(label) = {
  set text(size: 8.5pt, fill: muted)
  set par(leading: 0.35em)
  grid(
    columns: (1fr, auto), column-gutter: 2em, row-gutter: 0.45em,
    {% if book.departures %}
    text(fill: alert, strong("What-if, not the review as filed. The first page says what differs.")),
    {% elif book.warnings %}
    text(fill: alert, strong("Working copy with open warnings. The first page lists them.")),
    {% else %}
    {{ book.title | truncate(120) | quoted }},
    {% endif %}
    context [#label Page #counter(page).display() of #counter(page).final().first()],
    {% if book.details.get("notice") %}
    grid.cell(colspan: 2, text(size: 7.5pt, {{ book.details.notice | truncate(300) | quoted }})),
    {% endif %}
  )
}
#set page(footer: foot(none))

// Sheets follow one another on the paper. The head names the one at the top, and any other has its label above it.
#let at-top(target, first) = locate(target).position().y < locate(first).position().y + 5pt
#let shared-head(..sheets) = context {
  let now = here().page()
  let begun = sheets.pos().filter(each => locate(each.first()).page() < now or (locate(each.first()).page() == now and at-top(each.first(), sheets.pos().first().first())))
  let (target, label, name) = if begun == () { sheets.pos().first() } else { begun.last() }
  running-head(label, continued: if locate(target).page() < now { name })
}
#let divider(label, target, first) = place(dy: -23pt, context if not at-top(target, first) {
  block(width: 100%, inset: (bottom: 0.4em), stroke: (bottom: 0.8pt + accent), align(right, text(size: 9.5pt, fill: accent, strong(label))))
})
// A sheet that is not kept whole starts only where there is room for a fair part of it.
#let one-sheet(whole, body) = {
  v(42pt, weak: true)
  let flowing = { block(height: 190pt, breakable: false, spacing: 0pt); v(-190pt); body }
  if whole { layout(room => if measure(block(width: room.width, body)).height < room.height { block(width: 100%, breakable: false, body) } else { flowing }) } else { flowing }
}
#show heading: none
#let title(name, subtitle, marks: none) = block(width: 100%, above: 0pt, below: 1.2em, sticky: true, {
  marks
  text(size: 15pt, weight: "bold", name)
  if subtitle != "" { linebreak(); text(size: 12pt, fill: muted, subtitle) }
})
#let part(name) = block(above: 1.6em, below: 0.8em, sticky: true, text(size: 12pt, weight: "bold", fill: accent, name))
#let caption(name) = block(above: 1.5em, below: 0.6em, sticky: true, strong(name))
#let note(words, sticky: false) = block(above: 0.55em, below: 0.55em, sticky: sticky, text(size: 9.25pt, par(hanging-indent: 1.5em, words)))
#let subscribed(words) = block(above: 0.6em, below: 0.7em, text(size: 9.5pt, strong(words)))
#let topic(rank, name) = if rank == 1 { part(name) } else { caption(if rank == 2 { name } else { text(weight: 100, emph(name)) }) }
#let passage(level, leads, words) = block(spacing: 0.95em, sticky: leads, inset: (left: level * 2em), par(leading: 0.56em, words))
#let item(level, marker, words) = block(spacing: 0.7em, inset: (left: (level - 1) * 2em),
  grid(columns: (2em, 1fr), pad(right: 0.5em, align(right, marker)), par(leading: 0.56em, words)))
#let boxed(words) = block(width: 100%, spacing: 1em, inset: 0.8em, fill: rgb("#eef1f5"), stroke: (left: 2pt + accent), par(leading: 0.56em, words))
#let slot(name) = highlight(fill: rgb("#fff3c4"), name)
#let referring(target, name) = link(target, text(fill: accent, name))
#let worded(words) = math.class("normal", math.upright(text(font: "Libertinus Serif", words)))
#let formula(body) = math.equation(body)
// A formula that is wider than the page is set smaller.
#let displayed(level, inline) = block(width: 100%, spacing: 1.2em, inset: (left: level * 2em), layout(room => {
  let whole = box(math.equation(block: true, inline.body))
  align(center, scale(calc.min(1, room.width / calc.max(1pt, measure(whole).width)) * 100%, reflow: true, box(width: measure(whole).width, whole)))
}))
#let worded-table(level, headed, long, sides, ..rows) = block(spacing: 1.1em, breakable: long, inset: (left: level * 2em), text(size: 10pt, table(
  columns: sides.len(), align: sides, inset: (x: 0.5em, y: 0.42em), stroke: (x, y) => if y > 0 { (top: hairline) }, table.hline(stroke: 0.8pt),
  ..if headed { (table.header(..rows.pos().first().map(strong), table.hline(stroke: 0.5pt)),) },
  ..rows.pos().slice(1).flatten(), table.hline(stroke: 0.8pt),
)))
#let signed(sign) = if sign.contains(regex("\\w")) { h(0.2em) + text(size: 0.85em, sign) } else { sign }
#let marked(body, sign) = [#body#signed(sign)]
#let hung(body, sign) = [#body#box(width: 0pt, align(left, box(width: 12em, signed(sign))))]
#let replaced(old, new) = [#text(fill: muted, strike(old))#h(0.4em)#new]
#let stub(body, kind, number, level, span) = table.cell(colspan: span, align: left, {
  let body = if kind == "total" { strong(body) } else if kind == "heading" { text(fill: accent, strong(body)) } else { body }
  if number != "" { body = grid(columns: (2.1em, auto), text(fill: muted, "(" + number + ")"), body) }
  pad(left: level * 0.9em, top: if kind == "heading" { 0.4em } else { 0pt }, body)
})
#let together(rows) = table.cell(rowspan: rows, breakable: false, none)
#let over(body, columns) = table.cell(colspan: columns, align: center + bottom, inset: (x: 0.4em, top: 0.28em, bottom: 0pt),
  block(width: 100%, inset: (bottom: 0.35em), stroke: (bottom: hairline), strong(body)))
#let head(body, rows) = table.cell(rowspan: rows, align: bottom, strong(body))
#let prose-table(widths, heads, ..cells) = text(size: 9.25pt, table(
  columns: widths, inset: (x: 0.4em, y: 0.4em), stroke: (x, y) => if y > 1 { (top: hairline) },
  table.header(table.hline(stroke: 0.8pt), ..heads.map(strong), table.hline(stroke: 0.5pt)),
  ..cells, table.hline(stroke: 0.8pt),
))

{% macro numbers(table) %}
{% for column in table.columns %}text(fill: muted, {{ column.shown_number | quoted }}), {% endfor %}
{% endmacro %}

{# The first column has no width. Its cells span the rows that must stay on one page. #}
{% macro grid(table, widths, room, leading, under="") %}
{% set pads = table | decimal_pads %}
{% set headings = table.columns | heading_rows %}
{% set numbered = table.columns | selectattr("number") | first is defined %}
table(
  columns: (0pt, {% for each in widths %}{{ each }}pt, {% endfor %}), stroke: none,
  align: (left, {% for each in table.columns %}{{ "right" if each.numeric else "left" }}, {% endfor %}),
  inset: (0pt, {% for each in room %}(left: 0.4em, right: {{ (0.4 + each * table.columns[loop.index0].numeric) | round(2) }}em, y: {{ leading }}em), {% endfor %}),
  {% if headings %}
  table.header(
    table.hline(stroke: 0.8pt), together({{ headings | length + numbered }}),
    {{ numbers(table) if numbered and headings | length == 1 }}
    {% for row in headings %}
    {% for each in row %}{{ "head" if each.last else "over" }}({{ each.text | quoted }}, {{ each.rows if each.last else each.columns }}), {% endfor %}

    {% endfor %}
    {{ numbers(table) if numbered and headings | length > 1 }}
    table.hline(stroke: 0.5pt),
  ),
  {% else %}
  table.hline(stroke: 0.8pt),
  {% endif %}
  {% set last = namespace(kind="heading", repeating=[]) %}
  {% for run in table.rows | kept_together %}
  {% if last.repeating and run[0].level <= last.repeating[-1] %}
  {% set last.repeating = last.repeating | select("lt", run[0].level) | list %}
  table.header(level: {{ 2 + run[0].level }}, repeat: false, table.cell(colspan: {{ widths | length + 1 }}, inset: 0pt, none)),
  {% endif %}
  {% if run | length == 1 and run[0].kind == "heading" and not loop.last %}
  {% set repeats = loop.nextitem[0].level > run[0].level %}
  {% set last.repeating = last.repeating + [run[0].level] * repeats %}
  {% set last.kind = "heading" %}
  table.header(level: {{ 2 + run[0].level }}, repeat: {{ repeats | lower }}, none, {{ run[0] | cells(table) }}),
  {% else %}
  {% set spanned = run | length + (1 if under and loop.last else 0) %}
  {% for row in run %}
  {% if row.kind in ("total", "line") and last.kind not in (row.kind, "heading") %}
  table.hline(stroke: hairline),
  {% endif %}
  {% set last.kind = row.kind %}
  {{ "together(" ~ spanned ~ "), " if loop.first }}{{ row | cells(table, pads) }},
  {% endfor %}
  {% endif %}
  {% endfor %}
  table.hline(stroke: 0.8pt),
  {% if under %}
  table.cell(colspan: {{ widths | length }}, align: left, inset: (x: 0pt, top: 0.9em, bottom: 0pt), {{ under }}),
  {% endif %}
)
{%- endmacro %}

{% macro below(block, notes, sticky=false) %}
{% if block.caption %}subscribed({{ block.caption | written }})
{% endif %}
{% for each in notes %}
note({{ each | written }}, sticky: {{ (sticky or not loop.last) | lower }})
{% endfor %}
{% endmacro %}

{# The notes of a table that may break are in its last row, so that they never stand on a page without it. #}
{% macro blocks(page, sheet) %}
{% set landscape = sheet.landscape %}
{% for block in page.blocks %}
{% set leads_note = not loop.last and (loop.nextitem.kind | default("") == "note" or (loop.revindex == 2 and loop.nextitem.kind | default("") == "text")) %}
{% if block.columns is defined %}
{% if block.title %}{{ "caption" if block.columns else "part" }}({{ block.title | quoted }})
{% endif %}
{% for piece in (block | fitted(sheet) if block.columns else []) %}
{% set room, last_piece = piece.table | mark_room, loop.last %}
{% for panels in piece.table | in_panels %}
{% set notes = block.notes if (last_piece and loop.last) or (not loop.last and panels | length > 1 and block.notes | length < 4) else [] %}
{% set length = panels[0].rows | length %}
{% set whole = length <= (20 if landscape else 44) if panels | length > 1 else length <= (22 if landscape else 24) and length + 2 * notes | length <= (26 if landscape else 34) %}
{% set inside = not whole and panels | length == 1 and (block.caption or notes) and notes | length <= 12 %}
block(above: {{ "0.6em" if block.title else "1.2em" }}, below: 0.9em, breakable: {{ "false" if whole else "true" }}, sticky: {{ "true" if whole and (block.caption or notes or leads_note) else "false" }}, text(size: {{ piece.size }}pt,
{% if panels | length > 1 %}
grid(columns: {{ panels | length }}, column-gutter: 1.35em, {% for panel in panels %}{{ grid(panel, piece.widths, room, piece.leading) }}, {% endfor %})
{% else %}
{{ grid(panels[0], piece.widths, room, piece.leading, "block(width: %spt, text(size: 11pt, {\n%s}))" % (sheet.room, below(block, notes)) if inside else "") }}
{% endif %}
))
{{ below(block, notes, leads_note and whole) if not inside }}
{% endfor %}
{% endfor %}
{% elif block.series is defined %}
caption({{ block.title | quoted }})
block(sticky: {{ leads_note | lower }}, image({{ block | picture }}, format: "svg", {{ "height: 190pt" if landscape else "width: 95%" }}, alt: {{ block.title | quoted }}))
{% elif block.kind == "note" %}
note({{ block.text | written }}, sticky: {{ leads_note | lower }})
{% elif block.kind == "heading" %}
topic({{ block.level }}, {{ block.text | written }})
{% elif block.kind == "table" %}
worded-table({{ block.level }}, {{ (block.rows[0] | select | first is defined) | lower }}, {{ (block.rows | length > 12) | lower }},
  ({% for each in block.right %}{{ "right" if each else "left" }}, {% endfor %}),
  {% for row in block.rows %}({% for cell in row %}{{ cell | written }}, {% endfor %}), {% endfor %})
{% elif block.kind == "item" %}
item({{ block.level }}, {{ block.marker | quoted }}, {{ block.text | written }})
{% elif block.kind == "formula" %}
displayed({{ block.level }}, {{ block.text | written }})
{% elif block.kind == "quote" %}
boxed({{ block.text | written }})
{% else %}
{% set leads = not loop.last and loop.nextitem.kind | default("") in ("item", "formula", "table", "note") %}
passage({{ block.level }}, {{ leads | lower }}, {{ block.text | written }})
{% endif %}
{% endfor %}
{% endmacro %}

#page(footer: none, {
  v(90pt)
  text(size: 25pt, weight: "bold", fill: accent, {{ book.title | quoted }})
  line(length: 100%, stroke: 1pt + accent)
  set text(size: 12pt)
  grid(columns: 2, column-gutter: 2em, row-gutter: 0.7em,
    {% for name, words in book.details.items() %}
    text(fill: muted, {{ name | replace("_", " ") | capitalize | quoted }}), {{ words | quoted }},
    {% endfor %}
  )
  {% for page in book.pages if page.position == "cover" %}
  {% if page.title %}part({{ page.title | quoted }})
  {% endif %}
  {{ blocks(page, page | paper) }}
  {% endfor %}
  v(2.5em)
  {% if book.headlines %}
  table(columns: 2, align: (left, right), stroke: none, inset: (x: 0.5em, y: 0.42em), column-gutter: 3em, table.hline(stroke: 0.8pt),
    {% for label, cell in book.headlines %}
    {{ label | quoted }}, strong({{ cell | quoted }}),
    {% endfor %}
    table.hline(stroke: 0.8pt),
  )
  {% endif %}
  set text(size: 10.5pt, fill: muted)
  {% if not book.final %}
  par("Working copy")
  {% endif %}
  {% if book.accepted %}
  par("{{ book.accepted | length }} accepted warning{{ "s are" if book.accepted[1:] else " is" }} listed under Methodology.")
  {% endif %}
  set text(fill: alert)
  par(departure)
  {% for warning in book.warnings %}
  par({{ ("Warning: " ~ warning) | quoted }})
  {% endfor %}
})

{% macro sheets(run) %}
{% set first = run[0] %}
#page(flipped: {{ first.sheet.landscape | lower }},
{% if first.page.masthead %}
  margin: (top: {{ 78 + first.masthead_room }}pt), footer: foot({{ (first.label ~ "  ·") | quoted }}),
  header: masthead({% for lines in first.page.masthead %}{{ lines | join("\n") | quoted }}, {% endfor %}),
{% else %}
  header: shared-head({% for each in run %}(<sheet-{{ each.number }}>, {{ each.label | quoted }}, {{ ([each.page.title, each.page.subtitle] | select | join(" — ") | truncate(125) ~ " (continued)") | quoted }}), {% endfor %}),
{% endif %}
{
{% for each in run %}
{% set page = each.page %}
{% set level = 2 if page.section else 1 %}
one-sheet({{ (each.kept_whole and not loop.first) | lower }}, {
title({{ ((page.subtitle or page.title) if page.masthead else page.title) | quoted }}, {{ ("" if page.masthead else page.subtitle) | quoted }}, marks: {
[#metadata(none) <sheet-{{ each.number }}>]
{% if not loop.first %}divider({{ each.label | quoted }}, <sheet-{{ each.number }}>, <sheet-{{ first.number }}>)
{% endif %}
{% if page.section and each.opens_section %}
place(heading({{ page.section | quoted }}))
{% endif %}
{% if page.sheet == 1 %}
place[#heading(level: {{ level }}, {{ (page.label ~ "  " ~ each.bookmark) | quoted }}) <exhibit-{{ each.exhibit }}>]
{% endif %}
{% if page.sheets > 1 and page.subtitle %}
place(heading(level: {{ level + 1 }}, {{ page.subtitle | quoted }}))
{% endif %}
})
{{ blocks(page, each.sheet) }}
})
{% endfor %}
})
{% endmacro %}

{% for run in runs if run[0].page.position == "front" %}{{ sheets(run) }}{% endfor %}

{% set backed_out = methodology.sources | selectattr("backed_out") | list %}
{% set other_inputs = methodology.sources | rejectattr("backed_out") | list %}
{% set judgments = methodology.selections or other_inputs or book.warnings or book.accepted %}
#let listed(label, name, target) = context {
  let place = locate(target)
  block(above: 0.55em, below: 0.55em, link(place, grid(
    columns: (7.5em, 1fr, 2.2em), column-gutter: 0.5em, align: (left, left, right + bottom),
    text(fill: accent, label), [#name #box(width: 1fr, text(fill: muted, repeat(gap: 0.3em, ".")))], str(place.page()),
  )))
}
#page(header: running-head("Contents"), {
  heading("Contents")
  title("Contents", "")
  set text(size: 10pt)
  {% set count = namespace(exhibits=0) %}
  {% for section, exhibits in after_cover %}
  {% if section %}caption({{ section | quoted }})
  {% endif %}
  {% for each in exhibits %}
  {% set count.exhibits = count.exhibits + 1 %}
  listed({{ each.label | quoted }}, {{ each.title | quoted }}, <exhibit-{{ count.exhibits }}>)
  {% endfor %}
  {% endfor %}
  {% if judgments or backed_out %}
  caption("Method")
  {% endif %}
  {% if judgments %}
  listed("Methodology", "Selections and sources", <methodology>)
  {% endif %}
  {% if backed_out %}
  listed("†", "Inputs backed out of printed results", <backed-out>)
  {% endif %}
})

{% for run in runs if run[0].page.position != "front" %}{{ sheets(run) }}{% endfor %}

{% macro exhibits(labels) %}[{% for label in labels[:4] %}#({{ label | referring }}){{ ", " if not loop.last }}{% endfor %}{{ " and others" if labels[4:] }}]{% endmacro %}
{% macro inputs(sources) %}
prose-table((3fr, {{ "3fr, " if not book.final }}5fr, 1.8fr), ("Input", {{ '"File", ' if not book.final }}"Note", "Exhibit"),
  {% for each in sources %}
  {{ each.labels | quoted }}, {{ (each.file | replace("_", "_\u200b") | quoted) ~ ", " if not book.final }}{{ each.note | quoted }}, {{ exhibits(each.exhibits) }},
  {% endfor %}
)
{% endmacro %}
{% if judgments or backed_out %}
#page(header: running-head("Methodology"), {
{% if judgments %}
[#heading("Methodology") <methodology>]
title("Selections and sources", "")
{% endif %}
{% if methodology.selections %}
caption("Selections")
{% set sections = methodology.selections | map(attribute="section") | unique | list %}
text(size: 9.25pt, table(
  columns: (5.7fr, 1.3fr, 1.3fr, 4.2fr, 1.35fr), align: (left, right, right, left, left), stroke: none,
  inset: (x, y) => (left: if x == 3 { 1.2em } else { 0.4em }, right: 0.4em, y: 0.33em),
  table.header(table.hline(stroke: 0.8pt), ..("Figure", "Indicated", "Selected", "Reason", "Exhibit").map(strong), table.hline(stroke: 0.5pt)),
  {% for each in methodology.selections %}
  {% if not loop.first %}table.hline(stroke: hairline),
  {% endif %}
  {% if sections[1:] and each.section and (loop.first or loop.previtem.section != each.section) %}
  table.header(level: 2, table.cell(colspan: 5, inset: (top: 0.8em), text(fill: accent, strong({{ each.section | quoted }})))),
  {% endif %}
  {% for row in ([none] if each.rows[0].members else []) + each.rows | list %}
  {{ (each.label | quoted) if loop.first else "pad(left: 0.9em, %s)" % (row.members | quoted) }}, {{ (row.indicated if row else "") | quoted }}, strong({{ (row.selected if row else "") | quoted }}),
  {% if loop.first %}
  table.cell(rowspan: {{ loop.length }}, breakable: {{ (loop.length > 12) | lower }}, {{ each.reason | quoted }}), table.cell(rowspan: {{ loop.length }}, {{ exhibits([each.exhibit] | select | list) }}),
  {% endif %}
  {% endfor %}
  {% endfor %}
  table.hline(stroke: 0.8pt),
))
{% endif %}
{% if book.warnings or book.accepted %}
caption("Warnings")
prose-table((auto, 1fr, 1fr), ("Status", "Warning", "Reason for accepting it"),
  {% for message in book.warnings %}
  text(fill: alert, "Open"), {{ message | quoted }}, "",
  {% endfor %}
  {% for message, reason in book.accepted %}
  "Accepted", {{ message | quoted }}, {{ reason | quoted }},
  {% endfor %}
)
{% endif %}
{% if other_inputs %}
caption("Notes on {{ "other " if backed_out }}inputs")
{{ inputs(other_inputs) }}
{% endif %}
{% if backed_out %}
one-sheet(true, {
title("Inputs backed out of printed results", "", marks: place[#heading("Inputs backed out of printed results") <backed-out>])
passage(0, true, "A † in an exhibit points to this list. Figures that rest on these inputs agree with the printed ones partly by construction.")
{{ inputs(backed_out) }}
})
{% endif %}
})
{% endif %}
