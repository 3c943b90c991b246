"""APP=folder and the variables beside it, as a user meets them."""

import os
import shlex

import pytest

from machine import BUG_KIND, BUILD, ROOT, boot, make, succeed

MIXED = {
    "main.c": r"""
        #include <stdio.h>
        #include "parts.h"
        int main(int count, char **arguments)
        {
            printf("%s %d %d %d %s %s\n", GREETING, from_cxx(), from_nasm(), from_gas(), data,
                   arguments[count - 1]);
        }""",
    "include/parts.h": """
        int from_cxx(void), from_nasm(void), from_gas(void);
        extern const char data[];""",
    "my parts/main.cc": """
        #include <vector>
        #include "value.h"
        extern "C" int from_cxx() { return std::vector<int>{VALUE}.back(); }""",
    "value.h": "#define VALUE 1",
    "my parts/nasm $1.asm": """
        %include "value.inc"
        global from_nasm
        from_nasm: mov eax, VALUE
        ret""",
    "my parts/value.inc": "VALUE equ 2",
    "gas.S": """
        #include "value.h"
        .globl from_gas, data
        from_gas: mov $VALUE + 2, %eax
        ret
        data: .incbin "data #1.txt"
        .byte 0""",
    "data #1.txt": "four",
    ".hidden/broken.c": "this is no C",
    "notes.txt": "nor is this",
}

RING = {
    "include/ring.h": "void ring_put(int *slots, unsigned head);",
    "ring.c": "void ring_put(int *slots, unsigned head) { slots[head] = 1; }",
    "main.c": """#include <cairn/kernel.h>
        #include "ring.h"
        void app_main(void) { ring_put(kmalloc(4 * sizeof(int)), 4); }""",
}

OWN_FUNCTIONS = r"""
    #include <stdio.h>
    #include <string.h>
    #include <sys/io.h>
    static char arena[64];
    void *malloc(size_t size) { return size < sizeof(arena) ? arena : NULL; }
    void free(void *block) { printf("own free %s %s\n", arena, (char *)block); }
    size_t strlen(const char *text) { return *text ? 42 : 0; }
    int kprintf(void) { return 7; }
    int strtol(void) { return 8; }
    void main(void)
    {
        int number = inb(0x80) & 0;
        sscanf("9", "%d", &number);
        printf("%zu %d %d %d\n", strlen("a"), kprintf(), strtol(), number);
        free(strdup("text"));
    }"""

THREE_BUGS = r"""
    #include <string.h>
    char shared[3];
    static char *volatile kept;
    static volatile int three = 3;
    __attribute__((noinline)) static void keep(void) { char local[3]; kept = local; }
    int main(int count, char **arguments)
    {
        char local[3];
        keep();
        if (count == 1) return kept[0];
        if (count == 2) memset(local, 0, three + 1);
        if (count == 3) shared[three] = 1;
        return !arguments;
    }"""


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_a_folder_of_three_languages_runs_and_only_what_changes_is_compiled(tmp_path):
    app = write_files(tmp_path / "it's my $app", MIXED)

    def run(*lines, greeting="hello you"):
        flags = shlex.join([f'-DGREETING="{greeting}"', "-std=c99", "-std=c++20"])
        done = make(tmp_path / "out", "run", f"APP={app}", f"APP_CFLAGS={flags}", "COMMANDS=app 5")
        assert done.status == 0 and "warning" not in done.output, done.output
        assert set(lines) <= set(done.lines), done.output
        return set(done.find(r"^  (?:APP|LD) .*/(.*)$"))

    everything = {"main.c", "main.cc", "nasm $1.asm", "gas.S", "cairn.elf"}
    assert run("hello you 1 2 3 four 5") == everything
    assert run() == set()
    write_files(app, {"value.h": "#define VALUE 10"})
    assert run("hello you 10 2 12 four 5") == {"main.cc", "gas.S", "cairn.elf"}
    write_files(app, {"my parts/value.inc": "VALUE equ 20", "data #1.txt": "forty"})
    assert run("hello you 10 20 12 forty 5") == {"nasm $1.asm", "gas.S", "cairn.elf"}
    assert run("$HOME 10 20 12 forty 5", greeting="$HOME") == everything

    (app / "gas.S").unlink()
    failed = make(tmp_path / "out", f"APP={app}", 'APP_CFLAGS=-DGREETING=\\"\\"')
    assert f"nothing defines from_gas, which {app}/main.c:6 uses" in failed.output, failed.output


def test_a_bug_in_one_file_of_a_folder_is_reported_whatever_app_flags_is(tmp_path):
    app = write_files(tmp_path / "ring", RING)
    run = make(tmp_path / "out", "run", "DEBUG=1", f"APP={app}", "APP_FLAGS=-Iinclude")
    assert run.find(BUG_KIND) == ["heap-buffer-overflow"] and run.status != 0, run.output
    assert "  #0 ring_put ring.c:1\n  #1 app_main main.c:3\n" in run.output


def test_no_variable_drops_a_check(tmp_path):
    app = write_files(tmp_path / "app", {"bugs.c": THREE_BUGS})
    parameters = ["stack", "globals", "memintrin", "instrument-reads", "instrument-writes",
                  "use-after-return"]
    undoing = ["-O2 -g0 -flto -fcommon -fPIC -fomit-frame-pointer -fno-sanitize=all",
               "-fno-sanitize-recover=all", *(f"--param=asan-{name}=0" for name in parameters)]
    own = ["CHECK_FLAGS", "APP_CHECKS", "APP_REQUIRED", "CHECKED_CALLS", "UNINSTRUMENTED"]
    built = make(tmp_path, "DEBUG=1", f"APP={app}", f"APP_CFLAGS={' '.join(undoing)}",
                 *(f"{name}=" for name in own))
    assert sorted(built.find(r"(\w+) belongs to the build, and is ignored")) == sorted(own)
    run = boot("app; app 1; app 1 2", kernel=tmp_path / "debug/cairn.elf")
    assert run.find(BUG_KIND) == ["stack-use-after-return", "stack-buffer-overflow",
                                  "global-buffer-overflow"], run.output
    assert {"  #0 main bugs.c:11", "  #0 main bugs.c:12", "  #0 main bugs.c:13"} <= set(run.lines)


@pytest.mark.parametrize("debug", [0, 1])
def test_a_program_keeps_its_own_functions_beside_the_c_librarys(debug, tmp_path):
    app = write_files(tmp_path, {"own.c": OWN_FUNCTIONS}) / "own.c"
    run = make(tmp_path, "run", f"DEBUG={debug}", f"APP={app}")
    assert run.lines[-2:] == ["42 7 8 9", "own free text text"] and run.status == 0, run.output


@pytest.mark.parametrize("files, flags, complaint", [
    ({"notes.txt": ""}, "", "has no file that ends in .c, .cpp, .cc, .asm or .S; add one"),
    ({"a.c": "static void app_main(void) {}"}, "", "has no entry; define `int main(void)` or"),
    ({"a.c": "int main(void) {}", "b.c": "int main(void) {}"}, "", "one with a second main"),
    ({"a.c": "int main(void) { return }"}, "", "could not compile"),
    ({"a.c": "int main(void) {}"}, "-DA='b", "APP_CFLAGS cannot be split into words"),
    ({"a.c": "#include <arpa/inet.h>"}, "", "is a header of Linux's C library"),
    ({"a.c": "#include <sys/mman.h>\nint main() { mmap(0, 1, 0, 0, 0, 0); }"}, "", "no POSIX mmap"),
    ({"a.cpp": "#include <iostream>\nint main() { std::cout << 1; }"}, "", "has no C++ streams"),
    ({"a.cpp": "int main() { throw 1; }"}, "-fexceptions", "Cairn has no C++ exceptions"),
], ids=["empty", "no-entry", "two-entries", "syntax", "quote", "linux", "mmap", "streams",
        "exceptions"])
def test_a_program_that_cannot_be_built_is_told_what_to_do(files, flags, complaint, tmp_path):
    run = make(tmp_path, f"APP={write_files(tmp_path / 'app', files)}", f"APP_CFLAGS={flags}")
    assert run.status != 0 and complaint in run.output, run.output
    assert "Traceback" not in run.output and not (tmp_path / "cairn.elf").exists()


@pytest.mark.parametrize("name, program", [
    ("a.c", """#include <cairn/kernel.h>
               #include <stdlib.h>
               static void last(void) { kprintf("done\\n"); }
               int main(void) { return atexit(last); }"""),
    ("a.cpp", """#include <cairn/kernel.h>
                 static void main(int) { kprintf("done\\n"); }
                 void app_main() { main(1); }"""),
], ids=["atexit-alone", "a-helper-called-main"])
def test_a_small_program_runs_to_its_end(name, program, tmp_path):
    run = make(tmp_path, "run", f"APP={write_files(tmp_path, {name: program}) / name}")
    assert run.lines[-1] == "done" and run.status == 0, run.output


def test_a_folder_that_holds_cairn_is_refused(tmp_path):
    assert "holds Cairn's own sources" in make(tmp_path, "APP=..").output


def test_without_newlib_a_program_for_the_kernel_alone_still_builds(tmp_path):
    without = {"CAIRN_INSTALL": "no", "NEWLIB": str(tmp_path / "absent")}
    run = make(tmp_path, "run", "APP=examples/hello.c", env=without)
    assert "hello from C" in run.lines and run.status == 0, run.output
    app = write_files(tmp_path / "app", {"a.c": 'int puts(const char *); int main() { puts(""); }'})
    assert "install newlib-source" in make(tmp_path, f"APP={app}", env=without).output


def test_an_image_has_newlibs_notice_if_it_has_newlib(tmp_path):
    def files_of(image):
        return succeed("xorriso", "-indev", image, "-ls", "/boot").output

    app = write_files(tmp_path / "app", {"a.c": '#include <stdio.h>\nint main() { puts("hi"); }'})
    run = make(tmp_path, "iso", f"APP={app}")
    assert run.status == 0 and "newlib-licence.txt" in files_of(tmp_path / "cairn.iso"), run.output
    assert "Red Hat" in (tmp_path / "newlib-licence.txt").read_text()
    assert "newlib" not in files_of(BUILD / "cairn.iso")
    assert "_impure" not in succeed("nm", BUILD / "cairn.elf", BUILD / "debug/cairn.elf").output


def test_profile_takes_a_folder_and_sees_malloc(tmp_path):
    app = write_files(tmp_path / "my app", {"a.c": """#include <stdlib.h>
        #include <string.h>
        int main(void) { free(realloc(strdup("four"), 100)); }"""})
    run = make(tmp_path, "profile", f"APP={app}", "QEMU_FLAGS=-cpu 486")
    assert "two-level paging" in run.output and run.status == 0, run.output
    calls = (tmp_path / "profile/app.trace").read_text().splitlines()[1:]
    assert calls == ["a 0 5", "r 0 100", "f 0"]
    assert "main (a.c:3)" in (tmp_path / "profile/massif.out").read_text()


def test_run_gives_qemu_its_flags_and_their_relative_paths(tmp_path):
    log = tmp_path / "a log"
    relative = f"tests/../{os.path.relpath(log, ROOT)}"
    run = make(tmp_path, "run", "APP=examples/edu",
               f"QEMU_FLAGS=-M q35 -device edu -debugcon 'file:{relative}'")
    assert "edu: hello" in run.lines and run.status == 0 and log.exists(), run.output
