project = "bootstrap_econ"
extensions = ["sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["build"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
default_role = "literal"
