"""Sphinx's settings. The site must work from files, so it loads nothing from a network."""

import gc
import re
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(_ROOT / "tools"))
gc.disable()  # The build is short, and collecting garbage would make it much longer.

_package = (_ROOT / "orangecontrib" / "reglab" / "__init__.py").read_text(encoding="utf-8")
version = release = re.findall(r'__version__ = "(.*)"', _package)[0]
project = html_title = f"Regression Lab {version}"
extensions = ["myst_parser", "api_reference"]
myst_heading_anchors = 3
default_role = "code"
highlight_language = "none"
smartquotes_action = "D"  # dashes only, so that quoted values can be copied
add_module_names = False
toc_object_entries = False

html_theme = "alabaster"
html_theme_options = {
    "page_width": "1100px",
    "font_family": "system-ui, sans-serif",
    "font_size": "15px",
    "show_powered_by": False,
}
html_sidebars = {"**": ["about.html", "searchfield.html", "navigation.html"]}
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
# A summary is fetched from its page, which a browser forbids among files.
html_show_search_summary = False
