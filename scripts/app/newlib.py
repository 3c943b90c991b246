"""Unpacks newlib's sources, and compiles its C library and its maths library.

newlib's `configure` takes longer than this whole build, so libc/cairn-include/newlib.h takes its
place, and the lists below take that of its makefiles.
"""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from toolchain import Toolchain, output_of

UNPACKED = ("COPYING.NEWLIB", "newlib/libc", "newlib/libm")

# The C library has the few maths functions that it calls, so most programs need no other.
SOURCES = {
    "libc": """ctype/*.c errno/*.c locale/*.c misc/ffs.c reent/impure.c search/bsearch.c
               search/qsort*.c search/t*.c signal/*.c stdio/*.c stdlib/*.c string/*.c syscalls/*.c
               time/*.c machine/i386/setjmp.S ../libm/math/s_frexp.c ../libm/math/s_ldexp.c
               ../libm/common/s*_nan.c ../libm/common/s_scalbn.c ../libm/common/s_finite.c
               ../libm/common/s_copysign.c""",
    "libm": "common/*.c math/*.c",
}
LEFT_OUT = (
    # The kernel has these.
    "memchr memcmp memcpy memmove memset strchr strcmp strlen strncmp strnlen strstr cxa_*",
    # libc/ has these.
    "*alloc *allocr malign mlock msize mstats mtrim abort assert eprintf exit",
    # These need what Cairn lacks.
    "arc4random* rpmatch sysexecve sysfcntl sysfork sysgetentropy syslink syssbrk syswait",
    # Few programs would use these: other forms of printf and scanf, and most of wide characters.
    "nano-* *iprintf *iscanf *wprintf *wscanf *[gp][eu]tw[cs]* fwide *w_r *ws_r *swprint_r wbufw",
    "isw* tow* wctrans* wctype* categories jp2uc wcsto[dilu]* wcs*casecmp* wcsftime isgreater",
    # These are newlib 4's files for its own allocator.
    "*freer malignr mallinfor malloptr mallstatsr msizer",
)
# Those that the rest of the library calls after all.
KEPT = ("sniprintf", "siprintf", "siscanf", "iswspace", "iswspace_l")

# newlib 3 compiles one file in several ways, where newlib 4 has a file for each.
VARIANTS = {
    "svfprintf": ("vfprintf", "-DSTRING_ONLY"),
    "svfscanf": ("vfscanf", "-DSTRING_ONLY"),
    "svfiprintf": ("vfprintf", "-DSTRING_ONLY", "-DINTEGER_ONLY"),
    "svfiscanf": ("vfscanf", "-DSTRING_ONLY", "-DINTEGER_ONLY"),
    "vfiprintf": ("vfprintf", "-DINTEGER_ONLY"),  # has __sprint_r for the others
    "vfiscanf": ("vfscanf", "-DINTEGER_ONLY"),
}

FLAGS = ["-w", "-D_LIBC", "-D_COMPILING_NEWLIB", "-DHAVE_RENAME", "-DNO_EXEC",
         "-DREENTRANT_SYSCALLS_PROVIDED",
         "-fexcess-precision=standard"]  # its maths counts on each `double` being rounded
FLAGS_BY_NAME = {
    # Word-at-a-time loops read past the end of a string, which the sanitizer would report.
    "string/*": "-DPREFER_SIZE_OVER_SPEED",
    "stdlib/mprec": "-D_calloc_r=__cairn_big_number",  # see libc/task_state.c
    # Without the first, every printf would need the FPU, to clear a variable. %ls needs the second.
    "stdio/*vfprintf": "-fno-tree-sra -D_MB_CAPABLE",
    "common/s_lib_ver": "-D_POSIX_MODE",  # maths then sets errno
    # See libc/precision.c.
    **dict.fromkeys(("stdlib/strtod", "stdlib/dtoa", "common/s_l*rint"), "-finstrument-functions"),
}


def unpack(tarball: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    output_of("tar", "--extract", "--file", tarball.absolute(), "--directory", folder,
              "--no-same-owner", "--strip-components=1", "--exclude=.pc", "--wildcards",
              "--no-wildcards-match-slash", *(f"*/{path}" for path in UNPACKED))


def include_path(folder: Path) -> list[str]:
    return [str(folder / "newlib/libc/include")]


def is_wanted(name: str) -> bool:
    return name in KEPT or not any(
        fnmatch(name, pattern) for group in LEFT_OUT for pattern in group.split())


def list_jobs(root: Path, library: str) -> Iterator[tuple[str, list[str]]]:
    """Yields the name of each object, and the source and flags that only it has."""
    sources = sorted({path for pattern in SOURCES[library].split() for path in root.glob(pattern)})
    for source in sources:
        name = f"{source.parent.name}/{source.stem}"
        words = [str(source), f"-I{source.parent}"]
        words += [flag for pattern, flags in FLAGS_BY_NAME.items() if fnmatch(name, pattern)
                  for flag in flags.split()]
        if is_wanted(source.stem) or source.stem in VARIANTS:
            yield name.replace("/", "-"), words
        for variant, (original, *defines) in VARIANTS.items():
            if original == source.stem and not source.with_stem(variant).exists():
                yield variant, [*words, *defines]


def build(tools: Toolchain, folder: Path, library: str, flags: list[str], archive: Path) -> None:
    root, objects = folder / "newlib" / library, archive.with_suffix("")
    objects.mkdir(parents=True, exist_ok=True)

    def compile_one(job: tuple[str, list[str]]) -> Path:
        name, own_words = job
        tools("gcc", *flags, *FLAGS, *own_words, f"-I{root.parent}/libm/common", "-pipe", "-c",
              "-o", objects / f"{name}.o")
        return objects / f"{name}.o"

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tools.archive(archive, list(pool.map(compile_one, list_jobs(root, library))))
    shutil.rmtree(objects)
