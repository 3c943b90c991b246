"""`guard`: guard pages stop code that the compiler does not check."""

from machine import DEBUG_KERNEL, FAILED, PROMPT, Machine, boot, build_debug_app, write_and_build

APP = """#include <cairn/kernel.h>
void app_main(void) {
    static int turn;
    char *ring = kmalloc_ex(64, 0, 0, "rx ring");
    if (turn++ % 2 == 0) {
        __asm__ volatile("movb 64(%0), %%al" : : "r"(ring) : "eax");
        kfree(ring);
    } else {
        kfree(ring);
        __asm__ volatile("movb 5(%0), %%al" : : "r"(ring) : "eax");
    }
    kprintf("unnoticed\\n");
}
"""


def test_assembly_is_stopped_only_at_chosen_blocks(tmp_path):
    kernel = write_and_build(tmp_path / "ring.c", APP, build_debug_app)
    commands = "guard name rx ring; app; guard size 60 64; app; guard size 65; app; guard off; app"
    with Machine(commands, kernel=kernel) as machine:
        machine.wait_for(PROMPT)
        _, by_name, by_size, other_size, off = machine.output.split("\nguard: ")
    assert "BUG: heap-buffer-overflow read" in by_name and "#0 app_main ring.c:6" in by_name
    assert "0 bytes after a 64-byte block" in by_name and 'named "rx ring"' in by_name
    assert "BUG: use-after-free read" in by_size and "#0 app_main ring.c:10" in by_size
    assert "5 bytes inside a freed 64-byte block" in by_size
    assert "unnoticed" in other_size and "unnoticed" in off


def test_a_bad_choice_is_refused():
    choices = ["", "name", "size", "size x", "size 9 8", "size 1 2 3", "off now", "all"]
    run = boot("; ".join(f"guard {choice}" for choice in choices), kernel=DEBUG_KERNEL)
    assert run.status == FAILED and run.output.count("guard: give") == len(choices), run.output


def test_the_normal_kernel_says_what_guard_needs():
    run = boot("guard size 64")
    assert run.status == FAILED and "DEBUG=1" in run.output, run.output
