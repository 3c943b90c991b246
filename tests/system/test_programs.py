"""The C library, floating point, the C++ library and the sanitizer, as an APP meets them.

Each folder of programs/ is one APP with many cases. A line marked `// BUG: KIND WORDS` must get
that report from the debug kernel, and one marked `// BOTH:` from either.
"""

import re

import pytest

from machine import (BUG_KIND, CROSS, FAILED, PASSED, PROMPT, ROOT, Machine, boot, build_shared,
                     make, place, succeed)

PROGRAMS = ROOT / "tests/system/programs"
on_both_kernels = pytest.mark.parametrize("debug", [False, True], ids=["normal", "debug"])


def kernel_of(name, debug=True, cflags=""):
    return build_shared(PROGRAMS / name, debug, cflags)


def ask_all(kernel, cases):
    """The output of each case, all in one boot."""
    with Machine("tasks", kernel=kernel) as machine:
        machine.wait_for(PROMPT)
        return {case: machine.ask(f"app {case}").strip() for case in cases}


def marked_bugs(name, marks):
    """Yields the case, the place, the kind and the words of each marked line."""
    for path in sorted((PROGRAMS / name).glob("*.c*")):
        case = None
        for number, line in enumerate(path.read_text().splitlines(), 1):
            case = match[1] if (match := re.match(r"CASE\((\w+)\)", line)) else case
            if mark := re.search(rf"// (?:{marks}): (\S+) ?(.*)", line):
                yield case, f"{path.name}:{number}", mark[1], mark[2]


def frames(report):
    return re.findall(r"^  #\d+ .* (\S+:\d+)", report, re.MULTILINE)


@pytest.mark.parametrize("name, debug, cflags", [
    ("libc", False, ""), ("libc", True, ""), ("cxx", False, ""), ("cxx", True, ""),
    ("cxx", True, "-O1 -std=c++20"), ("sanitizer", True, "")])
def test_each_marked_bug_is_reported_with_its_line(name, debug, cflags):
    bugs = list(marked_bugs(name, "BUG|BOTH" if debug else "BOTH"))
    reports = ask_all(kernel_of(name, debug, cflags), [case for case, *_ in bugs])
    assert len(reports) == len(bugs) > 2
    for case, where, kind, words in bugs:
        report = reports[case]
        assert re.findall(BUG_KIND, report, re.MULTILINE) == [kind], report
        assert frames(report)[0] == where and words in report, report


@on_both_kernels
def test_the_c_library_gives_the_right_answers_and_leaks_nothing(debug):
    expected = {
        "formats": "eth0 4 18446744073709551615 17 2.500 X in order",
        "sorts_and_searches": "1 9 at 3",
        "sets_errno": "1 1 1 1 absent: No such file or directory",
        "reads_lines": "one two wide",
        "closes_its_output": "buffered",
        "aligns": "1 1 0 1",
        "does_maths": "75 0.141120008060 1.732050807569 -2 99999999999999991611392 "
                      "0x1.75718f7a249e9p+81 -67 3",
        "jumps": "2100",
        "tells_the_time": "2024-02-29 23 1",
        "raises": "signal 1",
        "counts_in_64_bits": "0 100000001 2",
        "printf_in_a_handler": "handler 1",
        "returns": "goodbye",
    }
    run = boot("; ".join([*(f"app {case}" for case in expected), *["leaks"] * debug]),
               kernel=kernel_of("libc", debug), cpu="486",
               options=["-rtc", "base=2024-02-29T23:00:00"])
    assert run.lines[-len(expected) - debug:][:len(expected)] == list(expected.values()), run.output
    assert run.status == PASSED, run.output


def test_standard_input_is_the_console_with_echo_and_backspace():
    with Machine("app reads_input", kernel=kernel_of("libc")) as machine:
        machine.wait_for("name? ")
        assert machine.answer("etx\x7fh0 12\r\n\x04") == "etx\b \bh0 12\n<eth0> <12>\n"


@pytest.mark.parametrize("debug, cpus", [(False, 1), (False, 4), (True, 4)])
def test_tasks_have_their_own_errno_and_variables_and_print_whole_lines(debug, cpus):
    run = boot("app tasks_print" + "; leaks" * debug, kernel=kernel_of("libc", debug),
               options=["-smp", str(cpus)])
    assert sorted(run.find(r"^\d .*")) == sorted([f"{n} {100 + n} {n}.25 0" for n in range(4)] * 25)
    assert run.status == PASSED, run.output


def test_a_report_inside_printf_leaves_it_usable_and_a_lost_block_is_a_leak():
    run = boot("app loses_a_copy; leaks; app freed_text_in_printf; app returns",
               kernel=kernel_of("libc"))
    assert run.find(BUG_KIND) == ["memory-leak", "use-after-free"] and run.lines[-1] == "goodbye"
    assert frames(run.output)[0] == place(PROGRAMS / "libc/bugs.c", "// the leak")


@pytest.mark.parametrize("case, last_lines", [
    ("exits", ["goodbye", "app: exit status 3"]),
    ("no_such_case", ["app: exit status 2"]),
])
def test_a_status_other_than_zero_fails_the_run(case, last_lines):
    run = boot(f"app {case}", kernel=kernel_of("libc", False))
    assert run.lines[-len(last_lines):] == last_lines and run.status == FAILED, run.output


@pytest.mark.parametrize("debug, cpus", [(False, 1), (True, 1), (True, 4)])
def test_exit_from_any_task_and_a_return_from_main_end_all_tasks(debug, cpus):
    with Machine("app returns", kernel=kernel_of("libc", debug), options=["-smp", str(cpus)]) as pc:
        pc.wait_for(PROMPT)
        for case, output in ("a_worker_exits", "app: exit status 4\n"), ("main_leaves_tasks", ""):
            assert pc.ask(f"app {case}") == output
            assert f"tasks: {1 + cpus};" in pc.ask("tasks")


def test_a_killed_task_finishes_its_call_of_the_kernel():
    run = boot("app main_leaves_busy_tasks; " * 4 + "tasks; leaks", kernel=kernel_of("libc"),
               options=["-smp", "2"])
    assert "tasks: 3;" in run.output and run.lines[-1] == "leaks: 0 blocks, 0 bytes", run.output


def test_printf_under_a_spinlock_does_not_wait_for_ever():
    run = boot("app printf_under_a_spinlock", kernel=kernel_of("libc", False),
               options=["-smp", "2"])
    assert run.lines[-1] == "under the lock" and run.status == PASSED, run.output


def test_fail_each_counts_only_the_programs_allocations_and_accepts_exit():
    run = boot("fail each", kernel=kernel_of("libc"))
    assert run.lines[-3:] == ["text 3.33", "text 3.33", "fail: 3 runs, 0 leaked, 0 crashed, 0 hung"]
    assert run.status == PASSED, run.output


@pytest.mark.parametrize("case, cpu, cpus", [
    ("tasks_keep_their_fpu", "486", 1), ("tasks_keep_their_fpu", "max", 3),
    ("tasks_keep_their_sse", "max", 1), ("tasks_keep_their_sse", "max", 3)])
def test_each_task_keeps_its_floating_point_state(case, cpu, cpus):
    run = boot(f"app {case}", kernel=kernel_of("libc", False), cpu=cpu, options=["-smp", str(cpus)])
    assert run.lines[-4:] == ["kept"] * 4 and run.status == PASSED, run.output


@on_both_kernels
@pytest.mark.parametrize("cpu, cause, mark", [
    ("qemu32", "in an IRQ handler", "// in a handler"),
    ("486,-fpu", "on a CPU that has no FPU", "// in a task")])
def test_floating_point_where_there_is_none_is_reported(debug, cpu, cause, mark):
    run = boot("app sorts_and_searches; app float_in_a_handler", kernel=kernel_of("libc", debug),
               cpu=cpu)
    assert "1 9 at 3" in run.lines and f"BUG: floating-point is used {cause}" in run.output
    assert frames(run.output)[0] == place(PROGRAMS / "libc/tasks.c", mark) and run.status == FAILED


@on_both_kernels
def test_the_containers_work_and_leak_nothing(debug):
    run = boot("app maps; app sequences; app owners; app plain_new_gives_null; "
               "app abandoned_manager" + "; leaks" * debug,
               kernel=kernel_of("cxx", debug), options=["-smp", "2"])
    assert "2500 9801 a 3\nsum 4949 -1 1.414214 42\n80000 1\n1\n1\n" in run.output
    assert run.status == PASSED, run.output


def test_a_backtrace_passes_through_the_cxx_library():
    freed = boot("app deep_frames", kernel=kernel_of("cxx")).output.split("freed by")[1]
    assert frames(freed)[1] == place(PROGRAMS / "cxx/main.cpp", "// the free"), freed


def test_a_backtrace_reaches_the_caller_of_a_deep_library():
    report = boot("app bug_deep_in_a_library", kernel=kernel_of("sanitizer")).output
    parts = re.split(r"^(?:freed|allocated) by .*", report, flags=re.MULTILINE)
    assert frames(report)[0] == place(PROGRAMS / "sanitizer/library.c", "// the bottom")
    assert len(parts) == 3
    for part in parts:
        assert place(PROGRAMS / "sanitizer/main.c", "// the call") in frames(part.split("  ...")[1])


@on_both_kernels
def test_sound_code_gets_no_report_from_fibers_poison_or_recursion(debug):
    expected = {"fibers_share_a_stack": "all ran", "a_fiber_changes_tasks": "1 2 3",
                "deep_recursion": "done", "keeps_alignment": "0 1",
                "asks_about_poison": "3 1 0 0" if debug else "-1 0 0 0"}
    assert ask_all(kernel_of("sanitizer", debug), expected) == expected


@pytest.mark.parametrize("debug, case, kind, marks", [
    (True, "bug_on_a_fiber", "heap-buffer-overflow", ["// the overflow", "// the call"]),
    (False, "fault_on_a_fiber", "null-dereference", ["// the fault"])])
def test_a_bug_on_a_fiber_has_its_lines(debug, case, kind, marks):
    run = boot(f"app {case}; app deep_recursion", kernel=kernel_of("sanitizer", debug))
    assert run.find(BUG_KIND) == [kind] and run.lines[-1] == "done", run.output
    assert frames(run.output)[:len(marks)] == [place(PROGRAMS / "sanitizer/fibers.c", mark)
                                               for mark in marks]


def test_the_leak_search_sees_fibers_and_fail_each_restores_poison():
    run = boot("fail each; sleepers; leaks", kernel=kernel_of("sanitizer"))
    assert run.lines[-2:] == ["fail: 2 runs, 0 leaked, 0 crashed, 0 hung",
                              "leaks: 0 blocks, 0 bytes"]


@pytest.fixture(scope="module")
def output_on_linux(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("linux"), PROGRAMS / "third_party"
    succeed("nasm", "-f", "elf32", "picture.asm", "-o", folder / "picture.o", cwd=source)
    succeed(f"{CROSS}gcc", "-static", *source.glob("*.c"), "picture.o", "-lm", cwd=folder)
    return succeed("scripts/run-i386", folder / "a.out", "all").lines


@on_both_kernels
def test_uthash_and_stb_print_what_they_do_on_linux(debug, output_on_linux):
    run = boot("app all" + "; leaks" * debug, kernel=kernel_of("third_party", debug))
    assert [line.split(":")[0] for line in output_on_linux] == ["uthash", "png", "jpeg"]
    assert run.find(r"^(?:uthash|png|jpeg):.*") == output_on_linux
    assert run.status == PASSED, run.output


def test_uthash_survives_fail_each():
    run = boot("fail each", kernel=kernel_of("third_party"))
    assert run.lines[-1] == "fail: 24 runs, 0 leaked, 0 crashed, 0 hung" and run.status == PASSED


def test_the_benchmark_of_the_checks_runs_each_load(tmp_path):
    run = make(tmp_path, "run", "APP=bench/checks", "QEMU_FLAGS=-icount shift=0")
    assert run.find(r"^(\w+): [1-9]\d*\.\d million") == ["png", "uthash", "map", "snprintf"]
    assert run.status == 0, run.output
