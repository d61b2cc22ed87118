"""Ways to choose the phases, and what it takes to run one. Imports `optimum` and `model`.

The algorithms. Start with `allocation`, which is the paper's Algorithm 1.
    `baselines`         no surface, and random phases
    `benchmarks/`       SDR, path-following and WMMSE; `iterative` is the frame of the first two
    `vote`, `joint`     gradient ascent on the objective itself; `grid_search` takes `joint` to discrete phases
    `branch_and_bound`  the proved optimum for discrete phases

What a method is.
    `problem`           what it is given, and what it hands back
    `method`            a function with its options, its name and its look
    `table`             the methods that have a name

Running one.
    `solve`             at a given power
    `least_power`       in a search for the power that reaches a target
    `feasible`          refuses an impossible answer
    `fairness`          warns of a method that does not compete on equal terms
    `sharing`           lets several solves use the same work

A user's own method.
    `one_draw`          runs a function that is written like those of paper.py
    `user_file`         finds the function that ``mine.py:mine`` names, with the help of the other `user_` modules
"""
