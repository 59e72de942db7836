"""The live preview.

server     HTTP on the loopback address, and who may use it
session    the review as saved and with the what-ifs, kept up to date
pages      the book, a few exhibits at a time
fields     the values that the panel offers
edits      typed values as rule text
*.js       the page's side: live.js swaps pages, whatif.js is the panel, tracing.js feeds the trace panel

A what-if is an edit to the rule text that is held in memory. So the text that is copied is the text that was run.
"""
