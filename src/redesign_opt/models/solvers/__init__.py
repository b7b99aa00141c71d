"""Making and keeping a costly model's runs, or reading them from a table.

`plan` says where to run, and `needed_results` which results a problem needs. A `campaign` has a
`runner` make each run that the `store` lacks. For an external program that is the `solver_runner`,
which writes the input (`decks`, `dakota`), starts the `command` (`processes`, `guard`) and reads
the output (`readers`, `outputs`, `patterns`, `numbers`). Runs that the user makes go out by
`plan_file`, and come back by `table_runs`.
"""
