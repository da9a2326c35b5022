"""From a graph to result records: suites, the measured workers, and what is recorded.

`runner` takes a `suite` task by task, and `run` makes one run of it; read those first. `driver` and
`latency` hold the timers.
"""
