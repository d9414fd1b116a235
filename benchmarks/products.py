"""
Time the matrix products inside each row's call.

Run as a script, this imports a copy of the package in which every ``@`` and ``np.matmul`` is on a
stopwatch, and prints the seconds of each row as JSON.
"""

import ast
import builtins
import json
import subprocess
import sys
import time
import warnings
from importlib.machinery import SourceFileLoader

import numpy as np

SPENT = []


def timed_product(left, right, **out):
    start = time.perf_counter()
    result = np.matmul(left, right, **out) if out else left @ right
    SPENT.append(time.perf_counter() - start)
    return result


class Stopwatch(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.MatMult):
            return node
        return ast.Call(ast.Name("timed_product", ast.Load()), [node.left, node.right], [])

    def visit_Attribute(self, node):
        self.generic_visit(node)
        return ast.Name("timed_product", ast.Load()) if node.attr == "matmul" else node


def instrument():
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        if name.partition(".")[0] != "bootstrap_econ":
            return usual(loader, name)
        tree = Stopwatch().visit(ast.parse(loader.get_source(name)))
        return compile(ast.fix_missing_locations(tree), loader.path, "exec")

    builtins.timed_product, SourceFileLoader.get_code = timed_product, get_code


def product_seconds(words):
    """Return the time in products of each selected row, from a process of its own."""
    return json.loads(subprocess.check_output([sys.executable, __file__, *words]))


def spent(call):
    SPENT.clear()
    call()
    return sum(SPENT)


if __name__ == "__main__":
    instrument()
    from suites import races

    warnings.simplefilter("ignore")
    calls = ((race, race.setup()[0]) for race in races(sys.argv[1:]))
    times = {race.name: min(spent(call) for _ in range(race.rounds)) for race, call in calls}
    print(json.dumps(times))
