"""Sphinx settings. The build needs no network once load_hdemg's file is present."""

import warnings

import mne_tde

project = "mne_tde"
author = "The mne_tde developers"
copyright = f"2026, {author}"
release = mne_tde.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "mne_tde"
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 6}
# Their tables need the width.
html_sidebars = {page: [] for page in ("architecture", "paper", "statistics", "speed")}

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "capture_repr": (),
}
# A flag on clean data fails the build; a tutorial that shows one catches it.
warnings.filterwarnings("error", category=RuntimeWarning)
