"""From the bytes of a file to edges, contacts, updates or points. `reader` has the entry points.

A table passes through the same steps under every command:

    open     packings
    file     encodings and line ends
    scan     the tokenizer
    sniff    syntax: the delimiter, titles, the header, and what each column holds
    roles    which columns are the ends, the time and the operation, or else a question
    rows     those columns, converted by `ids` and `times`

`formats` has the table of all formats, and a module for each.
"""
