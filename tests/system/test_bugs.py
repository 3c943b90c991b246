"""Reports: their kind, their lines, their size, and what follows them.

A program's comments say what to expect: `BUG: KIND` on the line of the access, and `allocated` or
`freed` on those of the block. A link takes seconds, so the programs of one language share a kernel.
"""

import re
from dataclasses import dataclass

import pytest

from machine import (BUG_KIND, FAILED, PROMPT, ROOT, Machine, boot, build_app, build_debug_app,
                     write_and_build)

EXAMPLES = ROOT / "examples/bugs"
SHAPES = ROOT / "tests/system/bugs"
ELSEWHERE = {"leak.c", "leak_cycle.cpp", "error_path.c"}  # see test_leaks.py
PROGRAMS = {path.name: path for folder in (EXAMPLES, SHAPES)
            for path in sorted(folder.glob("[a-z]*")) if path.name not in ELSEWHERE}
# The normal kernel sees these too, and names this function first.
SEEN_BY_BOTH = {
    "double_free.c": "app_main", "invalid_free.c": "app_main", "stack_overflow.c": "list_buses",
    "null_pointer.c": "app_main", "null_call.c": "app_main", "page_fault.c": "app_main",
    "double_delete.cpp": "app_main", "tail_call.c": "release_twice", "leaf.c": "peek",
    "bad_text.c": "print_label", "mutual_recursion.c": "parse_term", "large_frame.c": "fill_table",
    "inlined.c": "app_main", "template.cpp": "app_main", "heap_corruption.c": "app_main",
}
COLUMNS, ROWS = 80, 25


@dataclass
class Report:
    text: str  # all that one command printed

    @property
    def kinds(self):
        return re.findall(BUG_KIND, self.text, re.MULTILINE)

    def frames(self, after="BUG: "):
        """The first backtrace that follows the pattern `after`, without its numbers."""
        match = re.search(rf"{after}.*\n(?:(?!  #).*\n)*((?:  #\d+ .*\n)+)", self.text)
        assert match, f"no backtrace after {after!r} in:\n{self.text}"
        return re.findall(r"#\d+ (.*)", match[1])

    @property
    def rows(self):
        lines = self.text[self.text.index("BUG: "):].splitlines()
        return sum(len(line) // COLUMNS + 1 for line in lines)


def join_programs(paths, file):
    """Writes an APP that runs the next of the programs each time."""
    file.write_text("".join([
        "#include <cairn/kernel.h>\n",
        *(f'#define app_main app_main_{i}\n#include "{path}"\n#undef app_main\n'
          for i, path in enumerate(paths)),
        "static void (*const mains[])(void) = {",
        *(f"app_main_{i}, " for i in range(len(paths))),
        "};\nvoid app_main(void) { static int turn; mains[turn++](); }\n"]))
    return file


def run_programs(names, build, folder):
    """Returns each program's report. The shell must come back after each."""
    reports = {}
    for suffix in (".c", ".cpp"):
        # A damaged heap is no place for a further program.
        paths = sorted((PROGRAMS[name] for name in names if name.endswith(suffix)),
                       key=lambda path: path.name == "heap_corruption.c")
        kernel = build(join_programs(paths, folder / f"all{suffix}"), folder)
        with Machine("tasks", kernel=kernel, options=["-smp", "2"]) as machine:
            machine.wait_for(PROMPT)
            for path in paths:
                reports[path.name] = Report(re.sub(r"app_main_\d+", "app_main", machine.ask("app")))
            machine.type("poweroff\n")
            assert machine.finish().status == FAILED
    return reports


@pytest.fixture(scope="module")
def debug_reports(tmp_path_factory):
    return run_programs(PROGRAMS, build_debug_app, tmp_path_factory.mktemp("debug"))


@pytest.fixture(scope="module")
def normal_reports(tmp_path_factory):
    return run_programs(SEEN_BY_BOTH, build_app, tmp_path_factory.mktemp("normal"))


def marked_line(name, mark):
    """`file:LINE` of the line whose comment has the pattern `mark`, or None."""
    for number, line in enumerate(PROGRAMS[name].read_text().splitlines(), 1):
        if re.search(rf"\S +// (.* )?{mark}", line):
            return f"{name}:{number}"
    return None


def marked_kind(name):
    [kind] = re.findall(r"BUG: (\S+)", PROGRAMS[name].read_text())
    return kind


def places(frames):
    return [re.sub(r" \(\d+ times\)$", "", frame).split()[-1] for frame in frames]


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_debug_kernel_names_the_kind_and_the_lines(debug_reports, name):
    report = debug_reports[name]
    assert report.kinds == [marked_kind(name)], report.text
    # A stack may run out at the call, or in the first steps of the function that it enters.
    candidates = 3 if marked_kind(name) == "stack-overflow" else 1
    assert marked_line(name, "BUG: ") in places(report.frames())[:candidates], report.text
    for event in ("allocated", "freed"):
        if line := marked_line(name, event):
            assert places(report.frames(rf"\n *{event} "))[0] == line, report.text
    assert report.rows + 2 <= ROWS, report.text  # with the command and the next prompt


@pytest.mark.parametrize("name", SEEN_BY_BOTH)
def test_the_normal_kernel_names_the_kind_and_the_function(normal_reports, name):
    report = normal_reports[name]
    assert report.kinds == [marked_kind(name)], report.text
    assert re.match(rf"{SEEN_BY_BOTH[name]}[.\w]*\+0x[0-9a-f]+", report.frames()[0]), report.text
    assert report.frames()[-1].startswith("app_main"), report.text


def test_inlined_functions_have_frames_of_their_own(debug_reports):
    names = [frame.split()[0] for frame in debug_reports["inlined.c"].frames()]
    assert names[:3] == ["read_status", "is_ready", "app_main"]


def test_cxx_names_are_demangled_and_a_long_one_leaves_room_for_the_line(debug_reports):
    assert debug_reports["double_delete.cpp"].frames()[0].startswith("net::Session::close ")
    frame = debug_reports["template.cpp"].frames()[0]
    assert re.fullmatch(r"Table<.*\.\.\..*>::first template.cpp:\d+", frame)
    assert len(f"  #0 {frame}") < COLUMNS


def test_recursion_is_folded(debug_reports):
    text = debug_reports["mutual_recursion.c"].text
    times = dict(re.findall(r"(parse_\w+) \S+ \((\d+) times\)", text))
    assert int(times["parse_term"]) > 100
    assert abs(int(times["parse_term"]) - int(times["parse_sum"])) <= 1


def test_a_fault_inside_a_service_names_the_service(normal_reports, debug_reports):
    for reports in (normal_reports, debug_reports):
        assert "inside memcpy\n" in reports["page_fault.c"].text
        assert "inside kprintf\n" in reports["bad_text.c"].text


def test_the_debug_kernel_knows_what_an_overwritten_header_said(debug_reports):
    report = debug_reports["heap_corruption.c"]
    assert places(report.frames('1024 bytes, .* "file table"'))[0] == "heap_corruption.c:16"
    assert places(report.frames('before it: .* 512 .* "sector"'))[0] == "heap_corruption.c:15"


@pytest.mark.parametrize("name", ["busy_recursion.c", "chatty_recursion.c"])
def test_a_stack_runs_out_before_a_lock_is_taken_not_under_it(debug_reports, name):
    assert debug_reports[name].text.endswith("app: ended by the fault above\n")


def test_kheap_check_names_the_damaged_block_and_its_neighbour(normal_reports):
    text = normal_reports["heap_corruption.c"].text
    damaged = re.search(r"^  block: (\w+)", text, re.MULTILINE)
    before = re.search(r'^  block before it: (\w+), 512 bytes, .* "sector"', text, re.MULTILINE)
    assert damaged and before, text
    assert int(damaged[1], 16) - int(before[1], 16) == 512 + 64


ON_EVERY_CPU = """
#include <cairn/kernel.h>
#include <cairn/task.h>
static volatile bool done;
static int dive(volatile int depth) { return depth < 0 ? 0 : dive(depth + 1) / depth; }
static void overflow(void *unused) { dive(1); }
static void chatter(void *unused) { for (int i = 0; i < 2000 && !done; i++) kprintf("chat\\n"); }
static task_id start(void (*function)(void *), unsigned cpu)
{
    return task_create_ex("t", function, 0, &(struct task_options){.pinned = true, .cpu = cpu});
}
void app_main(void)
{
    for (unsigned turn = 0; turn < 8; turn++) {
        done = false;
        task_id other = start(chatter, (turn + 1) % 4);
        task_id diver = start(overflow, turn % 4);
        enum task_result result = task_join(diver);
        done = true;
        task_join(other);
        kprintf("join: %s\\n", task_result_text(result));
    }
}
"""


def test_each_cpu_survives_two_overflows_and_no_output_gets_into_a_report(tmp_path):
    kernel = write_and_build(tmp_path / "cpus.c", ON_EVERY_CPU)
    run = boot("app", kernel=kernel, options=["-smp", "4"])
    whole = r"^BUG: stack-overflow .*\n(?:  .*\n)+?  #\d overflow\+\w+ cpus.c:\d+$"
    assert len(run.find(whole)) == 8, run.output
    assert run.lines.count("join: a fault ended the task") == 8
    assert run.status == FAILED


GROWING_ARRAY = """
#include <cairn/kernel.h>
#include <cairn/task.h>
#include "mm/vm/vm.h"
static void overflow(void *skew) { char first[(size_t)skew]; kprintf("%.0s", first);
                                   char second[(size_t)skew + 100000]; kprintf("%.0s", second); }
void app_main(void)
{
    for (size_t skew = 1; skew < 4096; skew += 512) {
        // A new stack follows this page, with only its guard in between.
        uint32_t *below = mmap(16, MALLOC_FLAGS_CLEAR), written = 0;
        task_join(task_create("t", overflow, (void *)skew));
        for (size_t i = 0; i < 16 * 1024; i++)
            written |= below[i];
        kprintf("below %p: %s\\n", below + 16 * 1024, written ? "damaged" : "intact");
        mmap_free(below, 16);
    }
}
"""


def test_an_array_of_variable_length_does_not_step_over_the_guard(tmp_path):
    run = boot("app", kernel=write_and_build(tmp_path / "array.c", GROWING_ARRAY))
    guards = run.find(r"^BUG: stack-overflow .* at (0x\w{5})")
    assert len(guards) == 8, run.output
    assert run.find(r"^below (0x\w{5})000: intact$") == guards


def test_a_bug_with_interrupts_off_halts_and_an_odd_path_is_only_text(tmp_path):
    source = tmp_path / "my drivers/it's %s $x.c"
    source.parent.mkdir()
    source.write_text("#include <cairn/kernel.h>\n"
                      "void app_main(void) { char *block = kmalloc(5); __asm__(\"cli\");\n"
                      "    block[5] = 0; }\n")
    run = boot("app; help", kernel=build_debug_app(source, tmp_path))
    assert Report(run.output).frames()[0] == "app_main it's %s $x.c:3"
    assert run.lines[-1].startswith("panic: cannot go on")
    assert run.status == FAILED
