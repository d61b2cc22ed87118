"""Many solves on common draws, from the sweep to its statistics. Imports `methods` and `files`.

What to compute. Start with `sweep`, which holds `Study`.
    `curves`, `axes`, `grid`            the methods, the swept values, and their combinations
    `case`                              one method at one setting
    `convergence`, `study_convergence`  the score after each iteration

Computing it.
    `tasks`, `workers`                  cut the draws into chunks, and run those on joblib or Dask
    `interrupts`                        lets Ctrl-C stop a method that catches it

Keeping it.
    `keys`, `code_digest`               say when two results are the same
    `checkpoint`, `results`, `reuse`    keep draws and tables, and take them up again
    `recheck`                           notices a method that has changed under its version
    `statistics`                        means, intervals and paired gains
"""
