"""
Designs on which the default calls are simulated, a module for each table of docs/accuracy.

Each module has a list ``DESIGNS``. The slow suite checks them, and ``make accuracy`` also writes
their figures.
"""

import importlib
import pkgutil


def tables():
    """Return each table's designs, by the name of its module."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = {
        name: importlib.import_module(f"{__name__}.{name}") for name in names if name != "__main__"
    }
    return {name: module.DESIGNS for name, module in modules.items() if hasattr(module, "DESIGNS")}
