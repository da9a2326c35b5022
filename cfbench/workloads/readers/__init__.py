"""Reading a file's events in their order: contacts for `window`, and updates for `replay`.

`contacts` and `updates` decide what each column means, `table` reads those columns, and `fields`
holds its compiled loops. Where a file can be read in two ways, they ask and do not guess.
"""
