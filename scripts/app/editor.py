"""Turns GCC's flags for a program's file into an entry of a compilation database, for Clang."""

import os
from pathlib import Path

from toolchain import Toolchain

TAKE_A_WORD = ("-I", "-D", "-U", "-isystem", "-iquote", "-include")
CLANG_FLAGS = ["--target=i486-elf", "-D__unix__", "-nostdlibinc", "-fno-exceptions", "-Wall",
               "-Wextra"]


def editor_entry(source: Path, flags: list[str], tools: Toolchain) -> dict[str, object]:
    words = iter(flags)
    kept = [word + next(words, "") if word in TAKE_A_WORD else word
            for word in words if word.startswith(("-std=", *TAKE_A_WORD))]
    # Clang's own headers take the place of GCC's, and so must come before newlib's too.
    gccs_own = "-isystem" + os.path.normpath(tools.library("include"))
    if gccs_own in kept:
        at = kept.index(gccs_own)
        kept[at:at + 2] = [kept[at + 1].replace("-isystem", "-idirafter", 1)]
    arguments = ["clang", *CLANG_FLAGS, *kept, "-idirafter/usr/include", "-c", str(source)]
    return {"directory": os.getcwd(), "file": str(source), "arguments": arguments}
