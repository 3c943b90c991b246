"""compile_commands.json, as Clang's tools read it."""

import json

from machine import ROOT, execute, succeed

# One of each kind. Each includes something that only its own flags provide.
KINDS = ["mm/vm/paging.c", "shell/soak/new.cpp", "include/cairn/memory_manager.h",
         "examples/foreign_kernel/malloc.c", "preload/os.c", "tests/harness/host.c",
         "tests/threads/test_lock.c"]


def test_each_kind_of_file_parses_with_its_entry(tmp_path):
    tree = tmp_path / 'a "tree"'
    tree.mkdir()
    for path in ROOT.iterdir():
        if not path.name.startswith((".", "build", "compile_commands")):
            (tree / path.name).symlink_to(path)
    app = tmp_path / "my app/main.cpp"
    app.parent.mkdir()
    app.write_text("""
        #include <climits>
        #include <cstdio>
        #include <vector>
        #include <cairn/kernel.h>
        #include "mm/vm/window.h" // in compat/
        static_assert(sizeof(void *) == SIZE);""")
    succeed("make", "compile_commands.json", f"APP={app.parent}", "APP_CFLAGS=-D SIZE=4", cwd=tree)

    files = [entry["file"] for entry in json.loads((tree / "compile_commands.json").read_text())]
    assert len(files) == len(set(files)) and {*KINDS, str(app)} <= set(files)
    run = execute("clang-tidy", "--quiet", "--config={Checks: '-*,misc-misplaced-const'}",
                  "-p", tree, *(tree / name for name in KINDS), app, cwd=tmp_path)
    assert run.status == 0 and "error" not in run.output, run.output
