"""The anchors of the site's headings. Sphinx must be able to import this, so it cannot stand in conf.py."""

from myst_parser.mdit_to_docutils.base import default_slugify


def slug(title):
    """A numbered section has JupyterLab's anchor, so that one link serves there and here."""
    return title.replace(" ", "-") if title[:1].isdigit() else default_slugify(title)
