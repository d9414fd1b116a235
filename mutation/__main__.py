"""
Plant Cosmic Ray's faults, one at a time, in a copy of the package, and see if the tests notice.

Each mutant's tests run in a fork of this process, which has already imported the slow libraries.
"""

import argparse
import compileall
import difflib
import importlib
import multiprocessing
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections import defaultdict
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path

import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

from mutation.targets import FAMILIES, OPERATORS, SKIPPED

LIBRARIES = "statsmodels.api statsmodels.formula.api scipy.signal matplotlib.pyplot"
#: A file of tests that takes more processor time than this has caught its mutant.
SECONDS = 120
FORK = multiprocessing.get_context("fork")


def is_wanted(leaf, names):
    """Tell whether a token is working code, in one of the named definitions if any are named."""
    node, inside = leaf, not names
    while parent := node.parent:
        annotation = (
            node is getattr(parent, "annotation", None)
            or (parent.type == "annassign" and node is parent.children[1])
            or (parent.type == "param" and node is not parent.default)
        )
        skipped = node.type == "simple_stmt" and re.match(SKIPPED, node.get_code(False))
        if annotation or skipped or node.type in ("decorator", "fstring"):
            return False
        inside |= parent.type in ("funcdef", "classdef") and parent.name.value in names
        node = parent
    return inside


def mutants(seed):
    """Yield one mutant for each place, with a random rank that edits to other lines leave alone."""
    chosen = [name for name in plugins.operator_names() if re.match(f"core/({OPERATORS})", name)]
    operators = [plugins.get_operator(name)() for name in sorted(chosen)]
    for targets, patterns in FAMILIES:
        found = [sorted(Path("tests").glob(f"{pattern}.py")) for pattern in patterns.split()]
        if not all(found):
            sys.exit(f"One of these patterns matches no tests: {patterns}")
        files = dict.fromkeys(file for own in found for file in own if file.match("test_*"))
        tests = sorted(files, key=lambda file: not file.match("*_definition.py"))
        for file, *names in map(str.split, targets):
            path, places = Path("bootstrap_econ", file), defaultdict(list)
            source = path.read_text()
            if gone := [name for name in names if not re.search(rf"(def|class) {name}\b", source)]:
                sys.exit(f"{path} does not define {gone}.")
            tree, lines = get_ast(source), source.splitlines()
            nodes = list(ast_nodes(tree))
            for operator in operators:
                spans = (span for node in nodes for span in operator.mutation_positions(node))
                for occurrence, ((line, column), _) in enumerate(spans):
                    if is_wanted(tree.get_leaf_for_position((line, column + 1), True), names):
                        places[line, column].append((operator, occurrence))
            for (line, column), options in places.items():
                rng = random.Random(f"{seed} {file} {lines[line - 1]} {column}")
                yield rng.random(), f"{file}:{line}", path, tests, *rng.choice(options)


def run_tests(tests, reached):
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    for file in tests:
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        if pytest.main(["-x", "--assert=plain", "--tb=no", "-k", "not workers", str(file)]):
            return
        reached.value += 1


def first_failure(tests):
    """Return the first file of tests that fails, or None."""
    reached = FORK.Value("i", 0, lock=False)
    process = FORK.Process(target=run_tests, args=(tests, reached))
    process.start()
    process.join()
    return [*tests, None][reached.value]


@cache
def require_passing(file):
    if first_failure([file]):
        sys.exit(f"{file} fails with no mutant, so its failures prove nothing.")


def write(path, source):
    path.write_text(source)
    # Python would take a file of the same size, written in the same second, to be unchanged.
    Path(cache_from_source(path)).unlink(missing_ok=True)


def measure(count, seed, only):
    sample = sorted(mutants(seed), key=lambda mutant: mutant[:2])
    print(f"{len(sample)} places can be mutated.", flush=True)
    sample = [mutant for mutant in sample[:count] if re.search(only, mutant[1])]
    survivors = []
    for _, place, path, tests, operator, occurrence in sample:
        source = path.read_text()
        write(path, mutated := mutate_code(source, operator, occurrence))
        failure = first_failure(tests)
        write(path, source)
        if failure:
            require_passing(failure)
        else:
            diff = difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0)
            survivors.append("\n".join([place, *list(diff)[3:]]))
        print(place, f"was caught by {failure.name}" if failure else "survived", flush=True)
    caught = len(sample) - len(survivors)
    share = f"The tests caught {caught} of {len(sample)} ({caught / max(1, len(sample)):.0%})."
    print("", *sorted(survivors), share, sep="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mutants", type=int, help="the size of the sample")
    parser.add_argument("seed", type=int)
    parser.add_argument("only", nargs="?", default="", help="a regular expression for file:line")
    options, root = parser.parse_args(), Path(__file__).resolve().parents[1]
    for library in LIBRARIES.split():
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ("bootstrap_econ", "tests"):
            shutil.copytree(root / folder, Path(scratch, folder))
        shutil.copy(root / "pyproject.toml", scratch)
        compileall.compile_dir(scratch, quiet=1)
        os.chdir(scratch)
        sys.path.insert(0, scratch)
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        measure(options.mutants, options.seed, options.only)


if __name__ == "__main__":
    main()
