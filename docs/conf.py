"""The site: the README, the notebooks with their stored outputs, these docs, and the docstrings."""

import re
import shutil
import sys
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms import SphinxTransform

sys.path.append(str(Path(__file__).parent))

project = html_title = "IRS element allocation, reproduced"
author = "the irs-lib maintainers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "notebooks/*.ipynb", "docs/*.md", "docs/*.rst"]
exclude_patterns = [".*", "runs", "**/runs", "**/.ipynb_checkpoints"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # computed sentences hold tables and maths, which plain CommonMark lacks
nb_code_prompt_show, nb_code_prompt_hide = "Show code", "Hide code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_heading_slug_func = "anchors.slug"
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
    "show_toc_level": 2,
}
html_show_search_summary = False  # fetching summaries fails when the pages are opened from disk
html_static_path = ["site.css", "site.js"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_use_index = False  # the search uses its entries, and no page links to it
html_show_copyright = html_copy_source = False

NAVIGATION = """
```{toctree}
:hidden:
:glob:
:caption: The paper
notebooks/0[0-8]*
```

```{toctree}
:hidden:
:glob:
:caption: Beyond the paper
notebooks/09*
notebooks/1*
```

```{toctree}
:hidden:
:caption: Manual
docs/notation
docs/parameters
docs/regression-tests
docs/methods
docs/objectives
docs/adding-a-method
docs/bound
docs/channel-files
docs/recipes
docs/stored-results
docs/cluster
docs/performance
docs/development
docs/api
```
"""


def add_navigation(app, name, source):
    """Here, not in the README, where GitHub would show it as code."""
    if name == root_doc:
        source[0] += NAVIGATION


class IndexTerms(SphinxTransform):
    """Make a search lead to the section that defines a term. Notebooks 01 to 05 do so in italics, as *term* (ABC)."""

    default_priority = 800  # before Sphinx collects its index

    def apply(self):
        if not re.match(r"notebooks/0[1-5]", self.env.docname):
            return
        _opening, *sections = self.document.findall(nodes.section)
        for section in sections:
            terms = set()
            for paragraph in (child for child in section.children if isinstance(child, nodes.paragraph)):
                terms.update(italics.astext() for italics in paragraph.findall(nodes.emphasis))
                terms.update(re.findall(r"\(([A-Z]{2,})\)", paragraph.astext()))
            spellings = {re.sub(r"[\s-]", gap, term) for term in terms for gap in " -"} | terms
            entries = [("single", spelling, section["ids"][0], "main", None) for spelling in sorted(spellings)]
            section.append(addnodes.index(entries=entries))


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_transform(IndexTerms)
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
