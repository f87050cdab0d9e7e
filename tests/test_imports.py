"""No two files of gridsim import each other, even within a function or for type checking."""

import grimp


def test_no_two_files_import_each_other():
    graph = grimp.build_graph("gridsim", cache_dir=None)
    # The package itself only lists the public names, and imports each on first use.
    imports = {one: graph.find_modules_directly_imported_by(one) for one in graph.modules - {"gridsim"}}
    pairs = [(a, b) for a in imports for b in imports[a] if a < b and a in imports[b]]
    assert pairs == []
