"""From users' files to checked facts. `sources` takes each file through these folders, in this order:

containers/                         bytes to rows or elements
dialects/                           numbers, times and ids, however people write them
tables/, documents/, statements/    what the rows or elements mean
checks/                             cells, times, energy and conflicts

A container gives a `grid`, a table or a document gives a `sheet`, and the checks give a `batch` of facts.
"""
