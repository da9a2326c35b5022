"""The first column of a row of a mixed stream. Importing this compiles and loads nothing."""

INSERT = 0
DELETE = 1
QUERY = 2
