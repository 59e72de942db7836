"""The exhibit model that the HTML, the PDF and the workbook are all made from, and how a run is laid out in it."""
