// Text reaches this file only through the `quoted` filter, as strings, so none of it is read as markup.
#let accent = rgb("#1f4e79")
#let muted = rgb("#555e68")
#let hairline = 0.4pt + rgb("#9aa2ab")
#let alert = rgb("#a3440f")
#set document(title: {{ book.title | quoted }}, date: none)
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", number-width: "tabular", hyphenate: false)
#set par(leading: 0.5em, spacing: 0.9em)
#set page(paper: "us-letter", margin: (x: 47pt, top: 78pt, bottom: 50pt), header-ascent: 18pt)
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
#let masthead(blocks, label, continued: none) = {
  set text(size: 9pt, weight: "bold")
  set par(leading: 0.35em)
  grid(columns: blocks.map(each => 1fr), align: if blocks.len() == 3 { (left, center, right) } else { (left, right) }, ..blocks)
  v(-0.45em)
  line(length: 100%, stroke: 0.8pt)
}
#set page(footer: {
  set text(size: 8.5pt, fill: muted)
  grid(
    columns: (1fr, auto), column-gutter: 2em,
    {% if book.departures %}
    text(fill: alert, strong("What-if, not the review as filed. The first page says what differs.")),
    {% else %}
    {{ book.title | truncate(120) | quoted }},
    {% endif %}
    context [Page #counter(page).display() of #counter(page).final().first()],
  )
})
#show heading: none
#let title(name, subtitle) = block(below: 1.2em, sticky: true, {
  text(size: 15pt, weight: "bold", name)
  if subtitle != "" { linebreak(); text(size: 12pt, fill: muted, subtitle) }
})
#let part(name) = block(above: 1.6em, below: 0.8em, sticky: true, text(size: 12pt, weight: "bold", fill: accent, name))
#let caption(name) = block(above: 1.5em, below: 0.6em, sticky: true, strong(name))
#let note(words) = block(above: 0.55em, below: 0.55em, text(size: 9.25pt, par(hanging-indent: 1.5em, words)))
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
{% for column in table.columns %}text(fill: muted, {{ (("(" ~ column.number ~ ")") if column.number else "") | quoted }}), {% endfor %}
{% endmacro %}

{# The first column has no width. Its cells span the rows that must stay on one page. #}
{% macro grid(table, widths, room, leading) %}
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
  {% for row in run %}
  {% if row.kind in ("total", "line") and last.kind not in (row.kind, "heading") %}
  table.hline(stroke: hairline),
  {% endif %}
  {% set last.kind = row.kind %}
  {{ "together(" ~ run | length ~ "), " if loop.first }}{{ row | cells(table) }},
  {% endfor %}
  {% endif %}
  {% endfor %}
  table.hline(stroke: 0.8pt),
)
{%- endmacro %}

{% macro blocks(page) %}
{% set sheet = page | paper %}
{% set landscape = sheet.landscape %}
{% for block in page.blocks %}
{% if block.columns is defined %}
{% if block.title %}{{ "caption" if block.columns else "part" }}({{ block.title | quoted }})
{% endif %}
{% for piece in (block | fitted(sheet) if block.columns else []) %}
{% set room = piece.table | mark_room %}
{% for panels in piece.table | in_panels %}
{% set whole = panels[0].rows | length <= (20 if landscape else 30 if panels | length == 1 else 44) %}
block(above: {{ "0.6em" if block.title else "1.2em" }}, below: 0.9em, breakable: {{ "false" if whole else "true" }}, sticky: {{ "true" if whole and (block.caption or block.notes and loop.last) else "false" }}, text(size: {{ piece.size }}pt,
{% if panels | length > 1 %}
grid(columns: {{ panels | length }}, column-gutter: 1.35em, {% for panel in panels %}{{ grid(panel, piece.widths, room, piece.leading) }}, {% endfor %})
{% else %}
{{ grid(panels[0], piece.widths, room, piece.leading) }}
{% endif %}
))
{% if block.caption %}subscribed({{ block.caption | written }})
{% endif %}
{% if not loop.last and panels | length > 1 and block.notes | length < 4 %}
{% for each in block.notes %}
note({{ each | written }})
{% endfor %}
{% endif %}
{% endfor %}
{% endfor %}
{% for each in block.notes %}
note({{ each | written }})
{% endfor %}
{% elif block.series is defined %}
caption({{ block.title | quoted }})
block(image({{ block | picture }}, format: "svg", {{ "height: 190pt" if landscape else "width: 95%" }}, alt: {{ block.title | quoted }}))
{% elif block.kind == "note" %}
note({{ block.text | written }})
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
{% set leads = not loop.last and loop.nextitem.kind | default("") in ("item", "formula", "table") %}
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
  {{ blocks(page) }}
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
  set text(size: 10.5pt, fill: alert)
  par(departure)
  {% for warning in book.warnings %}
  par({{ ("Warning: " ~ warning) | quoted }})
  {% endfor %}
})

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
  {% for section, exhibits in contents %}
  {% if section %}caption({{ section | quoted }})
  {% endif %}
  {% for each in exhibits %}
  {% set count.exhibits = count.exhibits + 1 %}
  listed({{ each.label | quoted }}, {{ each.title | quoted }}, <exhibit-{{ count.exhibits }}>)
  {% endfor %}
  {% endfor %}
  {% if methodology.selections or methodology.sources %}
  caption("Method")
  listed("Methodology", "Selections and sources", <methodology>)
  {% endif %}
})

{% set count = namespace(exhibits=0) %}
{% set listed = contents | map("last") | sum(start=[]) %}
{% for page in book.pages if page.position != "cover" %}
{% set sheet = page | paper %}
{% set landscape = sheet.landscape %}
{% set label = page | caption ~ (", sheet " ~ page.sheet ~ " of " ~ page.sheets if page.sheets > 1 else "") %}
#page(flipped: {{ "true" if landscape else "false" }}, header: {{ "masthead.with((" if page.masthead else "running-head.with(" }}{% for lines in page.masthead %}{{ lines | join("\n") | quoted }}, {% endfor %}{{ ")" if page.masthead }})({{ label | quoted }},
  continued: context if here().page() > locate(<sheet-{{ loop.index }}>).page() {
    {{ ([page.title, page.subtitle] | select | join(" — ") | truncate(125) ~ " (continued)") | quoted }}
  }), {
[#metadata(none) <sheet-{{ loop.index }}>]
{% set level = 2 if page.section else 1 %}
{% if page.section and (loop.first or loop.previtem.section != page.section) %}
heading({{ page.section | quoted }})
{% endif %}
{% if page.sheet == 1 %}
{% set count.exhibits = count.exhibits + 1 %}
[#heading(level: {{ level }}, {{ (page.label ~ "  " ~ listed[count.exhibits - 1].title) | quoted }}) <exhibit-{{ count.exhibits }}>]
{% endif %}
{% if page.sheets > 1 and page.subtitle %}
heading(level: {{ level + 1 }}, {{ page.subtitle | quoted }})
{% endif %}
{% if page.masthead %}
title({{ (page.subtitle or page.title) | quoted }}, "")
{% else %}
title({{ page.title | quoted }}, {{ page.subtitle | quoted }})
{% endif %}
{{ blocks(page) }}
})
{% endfor %}

{% if methodology.selections or methodology.sources %}
#page(header: running-head("Methodology"), {
[#heading("Methodology") <methodology>]
title("Selections and sources", "")
{% if methodology.selections %}
caption("Selections")
prose-table((3fr, 3fr, 5fr), ("Figure", "Selected", "Reason"),
  {% for each in methodology.selections %}
  {{ each.label | quoted }}, {{ each.choice | quoted }}, {{ each.reason | quoted }},
  {% endfor %}
)
{% endif %}
{% for backed_out, name in [(true, "Inputs backed out of printed results"), (false, "Notes on other inputs")] %}
{% set sources = methodology.sources | selectattr("backed_out", "eq", backed_out) | list %}
{% if sources %}
caption({{ name | quoted }})
prose-table((3fr, 3fr, 5fr), ("Input", "File", "Note"),
  {% for each in sources %}
  {{ each.labels | quoted }}, {{ each.file | quoted }}, {{ each.note | quoted }},
  {% endfor %}
)
{% if backed_out %}
note("Figures that rest on these inputs agree with the printed ones partly by construction.")
{% endif %}
{% endif %}
{% endfor %}
})
{% endif %}
