"""What to tell a user whose program needs something that is not there."""

import os
import re
from pathlib import Path

from sources import SUFFIXES_IN_WORDS
from toolchain import Toolchain

MOST_NAMED = 20
MANUAL = "docs/programs.md"

# What Cairn lacks, by the names that a program then misses.
LACKS = {
    r"__cxa_(throw|allocate_exception|begin_catch|rethrow)|__gxx_personality|_Unwind_|"
    r"std::(exception|\w+_error)\b": "C++ exceptions",
    r"__cxxabiv1|__dynamic_cast|typeinfo for": "run-time type information",
    r"std::(__cxx11::)?(w?c(out|err|in|log)|(basic_)?[io]*(string|f)?stream|ios_base|locale)":
        "C++ streams; use <cstdio>",
    r"^pthread_|^__gthread_|std::thread": "threads; use <cairn/task.h> and <cairn/driver.h>",
    r"^posix_mmap$": "POSIX mmap; use aligned_alloc",
    r"__cxa_thread_atexit": "destructors for thread_local objects",
    r"^(a?(sin|cos|tan)h?|atan2|exp2?|log(2|10)?|pow|sqrt|floor|ceil|round|fmod|fabs)l$":
        "maths on long double; use double",
}


def describe_missing(tools: Toolchain, names: set[str], program: Path, has_libc: bool) -> str:
    listing = tools("nm", "--undefined-only", "--line-numbers", program)
    places = {name: os.path.normpath(place) for name, place in
              re.findall(r" U (\S+)\t(.+:[1-9]\d*)$", listing, re.MULTILINE)}
    ordered = sorted(names)
    plain = tools("c++filt", *ordered).splitlines()
    lines = [f"nothing defines {shown}" + (f", which {places[name]} uses" if name in places else "")
             for name, shown in zip(ordered[:MOST_NAMED], plain)]
    if len(names) > MOST_NAMED:
        lines.append(f"and {len(names) - MOST_NAMED} more names")
    lines += [f"Cairn has no {what}" for pattern, what in LACKS.items()
              if any(re.search(pattern, shown) for shown in plain)]
    if not has_libc:
        lines.append("there is no C library; install newlib-source, or give NEWLIB=tarball")
    lines.append(f"define what is missing in a {SUFFIXES_IN_WORDS} file in the folder that APP "
                 f"names; {MANUAL} lists what the libraries have")
    return "\n".join(lines)


def describe_linux_headers(messages: str) -> str:
    """The toolchain's C library is Linux's, and its headers are found where newlib has none."""
    header = re.search(r"^(?:In file included from |\s+from )?/\S*-linux-gnu/include/(?!c\+\+)"
                       r"([^:\s]+):", messages, re.MULTILINE)
    return (f"\n<{header[1]}> is a header of Linux's C library, and not of Cairn's; see {MANUAL}"
            if header else "")
