"""Runs programs on the preload libraries, and the benchmark's own tools."""

import re
import signal
import sys

import pytest

from machine import BUILD, KIB, MIB, ROOT, execute

FOLDER = BUILD / "preload"
LAUNCHERS: dict[int, list[str]] = {64: [], 32: ["scripts/run-i386"]}
FAMILY = """aligned_alloc calloc free mallinfo mallinfo2 malloc malloc_info malloc_stats malloc_trim
    malloc_usable_size mallopt memalign posix_memalign pvalloc realloc reallocarray valloc"""

SQL = """create table t(k, v);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < 30000)
    insert into t select i * 7919 % 1009, printf('%.*c', i % 700, 'x') from n;
    create index by_k on t(k); delete from t where k % 3 = 0; vacuum;
    select k, count(*), length(group_concat(v)) from t group by k;"""
PYTHON = """
import hashlib, json, multiprocessing.pool
def digest(n):
    text = json.dumps({str(i): [i] * (i % 40) for i in range(n)})
    return hashlib.sha256(repr(json.loads(text)).encode()).hexdigest()
for pool in multiprocessing.pool.ThreadPool(3), multiprocessing.get_context("fork").Pool(2):
    with pool:
        print(pool.map(digest, range(0, 12000, 2000)))
"""
# The name of the process that does the work, its width, and the command.
PROGRAMS = [
    ("sqlite3", 64, ["sqlite3", ":memory:", SQL]),
    ("python", 64, ["env", "PYTHONMALLOC=malloc", sys.executable, "-c", PYTHON]),
    ("cc1", 64, ["gcc", "-I.", "-Iinclude", "-O2", "-S", "-o", "-", "mm/heap/check.c"]),
    *(("subject", bits, [*LAUNCHERS[bits], str(FOLDER / f"subject{bits}")]) for bits in LAUNCHERS),
]


def library(bits):
    return FOLDER / f"libcairn-malloc{bits}.so"


def preloaded(bits, *command, **variables):
    run = execute(*command, env={"LD_PRELOAD": str(library(bits)), **variables})
    # The 64-bit programs that launch a 32-bit one each say that the library is not for them.
    run.output = re.sub(r"ERROR: ld\.so: .*ELFCLASS32.*\n", "", run.output)
    return run


def is_i386_emulated():
    return execute("sh", "-c", "/usr/i686-linux-gnu/lib/ld-linux.so.2 --version").status != 0


def measure(bits, *workload, limit="unlimited"):
    """Returns the workload's figure on the library, then on glibc, in `limit` of address space."""
    if bits == 32 and is_i386_emulated():
        pytest.skip("the emulator's own memory would be counted")
    command = ["prlimit", f"--as={limit}", *LAUNCHERS[bits], FOLDER / f"measure{bits}", *workload]
    runs = preloaded(bits, *command), execute(*command)
    assert [run.status for run in runs] == [0, 0], runs
    return [int(run.output) for run in runs]


def rule_names():
    sources = sorted(ROOT.glob("tests/preload/rules/*.c"))
    return re.findall(r"^TEST\((\w+)\)", "".join(path.read_text() for path in sources), re.M)


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("name", rule_names())
def test_rule(name, bits):
    run = preloaded(bits, *LAUNCHERS[bits], FOLDER / f"rules{bits}", "--exact", name)
    assert run.status == 0, run.output
    if "# SKIP " in run.output:
        pytest.skip(run.output.split("# SKIP ")[1].splitlines()[0])
    assert run.lines[-1] == "1 passed, 0 failed"


@pytest.mark.parametrize("bits", LAUNCHERS)
def test_fork_handlers_that_are_older_than_the_librarys_may_allocate(bits):
    run = preloaded(bits, *LAUNCHERS[bits], FOLDER / f"rules{bits}", "--exact",
                    "fork_and_its_handlers_work_while_other_threads_allocate",
                    LD_PRELOAD=f"{library(bits)} {FOLDER}/early{bits}.so")
    assert run.lines[-1:] == ["1 passed, 0 failed"]
    assert "cannot be preloaded" not in run.output


@pytest.mark.parametrize("bits", LAUNCHERS)
def test_only_the_malloc_family_is_exported(bits):
    run = execute("nm", "--dynamic", "--defined-only", "--just-symbols", library(bits))
    assert sorted(run.lines) == FAMILY.split()


@pytest.mark.parametrize("worker, bits, command", PROGRAMS,
                         ids=[f"{worker}-{bits}" for worker, bits, _ in PROGRAMS])
def test_a_program_prints_what_it_does_on_glibc(worker, bits, command, tmp_path):
    expected = execute(*command)
    assert expected.status == 0 and expected.output, expected.output
    run = preloaded(bits, *command, LD_DEBUG="bindings", LD_DEBUG_OUTPUT=str(tmp_path / "log"))
    assert run == expected
    bindings = "".join(path.read_text() for path in tmp_path.iterdir())
    assert re.search(rf"{worker}[^/]* to .*{library(bits).name} .*`malloc'", bindings)


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("size", [48, 100_000, 1_200_000, 40_000_000])
@pytest.mark.parametrize("how, kind", [("twice", "double-free"), ("later", "double-free"),
                                       ("inside", "invalid-free")])
def test_a_bad_free_is_named_and_aborts(how, kind, size, bits):
    run = preloaded(bits, "prlimit", "--core=0", *LAUNCHERS[bits], FOLDER / f"subject{bits}",
                    how, size)
    assert run.output.startswith(f"BUG: {kind} at 0x")
    assert run.status == -signal.SIGABRT


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("how, count, least, most", [
    *(("malloc", 1, size, size) for size in (500 * KIB, MIB, 3 * MIB, 16 * MIB, 24 * MIB)),
    ("malloc", 1, MIB, 30 * MIB),
    ("malloc", 3, MIB, 8 * MIB),
    ("malloc", 20, 70 * KIB, 900 * KIB),
    ("calloc", 1, 20 * MIB, 20 * MIB),
    ("realloc", 1, 20 * MIB, 20 * MIB),
    ("memalign", 1, MIB, 20 * MIB),
])
def test_buffers_in_a_loop_cost_at_most_twice_glibcs_faults(how, count, least, most, bits):
    ours, glibc = measure(bits, "faults", how, count, least, most)
    assert ours <= 2 * glibc


def test_ls_runs_in_24_mib_of_address_space():
    run = preloaded(64, "prlimit", f"--as={24 * MIB}", "ls", "-lR", "preload")
    assert run == execute("ls", "-lR", "preload")


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("threads", [0, 4])
def test_a_small_program_needs_little_more_address_space_than_on_glibc(threads, bits):
    ours, glibc = measure(bits, "mapped", threads, limit=24 * MIB)
    assert ours <= glibc + MIB


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("size", [48, 1000, 20_000, 200_000, 2 * MIB])
def test_blocks_fill_the_address_space(size, bits):
    ours, glibc = measure(bits, "fill", size, limit=24 * MIB)
    assert ours >= 0.85 * glibc


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("limit", [24 * MIB, 256 * MIB])
@pytest.mark.parametrize("step", [0, 64 * KIB, 3 * MIB], ids=["doubling", "creeping", "striding"])
def test_realloc_under_a_limit_gets_as_far_as_on_glibc(step, limit, bits):
    ours, glibc = measure(bits, "grow", step, limit=limit)
    assert ours >= glibc - max(step, 2 * MIB)


@pytest.mark.parametrize("bits", LAUNCHERS)
@pytest.mark.parametrize("size, survivors", [(48, 128), (1000, 128), (20_000, 128), (200_000, 32),
                                             (2 * MIB, 4)])
def test_trim_leaves_little_more_resident_than_on_glibc(size, survivors, bits):
    ours, glibc = measure(bits, "trim", size, survivors)
    assert ours <= glibc + 5 * MIB


def test_a_trace_is_replayed_with_frees_for_what_it_leaves(tmp_path):
    (tmp_path / "trace").write_bytes(b"\xef\xbb\xbfA 0 8000000\r\n\r\na\t1 0\r\nr 1 0\r\nf 1")
    execute("sh", "-c", '"$0" <trace >calls', BUILD / "rivals/pack", cwd=tmp_path)
    run = preloaded(64, BUILD / "rivals/replay64", tmp_path / "calls", 0)
    peak_bytes, calls = run.numbers(r"^(\d+) (\d+) .*libcairn-malloc64")
    assert 7_000_000 < peak_bytes < 10_000_000
    assert calls == 5


def test_the_benchmark_names_the_bad_line_of_a_trace(tmp_path):
    trace = tmp_path / "my load.trace"
    trace.write_text("a 0 10\nf 7\n")
    run = execute(sys.executable, "bench/rivals/compare.py", "--build", BUILD, trace)
    assert run.status == 1
    assert run.output.startswith(f"bench: {trace}: line 2: unknown ID")
