"""What the notebooks need besides the mathematics. It is the only package that draws, and it has four jobs.

Parameters: `notebook` holds `Run`, which every notebook starts with. `inputs` decides which value counts, `parameters`
    converts what was typed, and `setups` reads set-up files. `cells` reads a notebook's source, and `watch` stops a
    cell that would mix old results with new parameters.
Drawing: `plots` draws any sweep, with the help of `looks`, `labels`, `titles` and `column`. `figures` and `diagrams`
    draw the paper's own pictures. `latex` writes tables and `sliders` makes widgets. `agreement` and `exercises`
    report on a check and on a reader's answer.
Claims: `claims` judges the paper's statements from `evidence` and `comparisons`, under each of the `readings`.
    `sentences` and `verdict_tables` put the verdicts into words.
Running: `runner` executes notebooks in `kernels`, and `committed` cleans them for git. `catalogue` defines the studies
    that notebooks share, `stored` takes results from `data/`, and `paths` says where things are.
"""
