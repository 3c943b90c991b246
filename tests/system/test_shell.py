"""The shell, on the kernel's command line and at the prompt."""

import re
from itertools import cycle

import pytest

from machine import DEBUG_KERNEL, FAILED, KERNEL, PASSED, PROMPT, ROOT, Machine, boot

UP, DOWN, RIGHT, LEFT, HOME, END, DELETE = (f"\x1b[{key}" for key in [*"ABCDHF", "3~"])
WIDTH = 80


def control(letter):
    return chr(ord(letter) - ord("@"))


@pytest.fixture
def shell():
    with Machine("help", memory="32M") as machine:
        machine.wait_for(PROMPT)
        yield machine


def names_refused(output):
    return re.findall(r'unknown command "(.*)";', output)


def last_row(output):
    """What a terminal shows on the cursor's row, with | at the cursor. It must not wrap."""
    row: list[str] = []
    column = 0
    for token in re.findall(r"\x1b\[\d*[CK]|.", output.rsplit("\n")[-1]):
        if token == "\r":
            column = 0
        elif token == "\b":
            column -= 1
        elif token == "\x1b[K":
            del row[column:]
        elif token[0] == "\x1b":
            column += int(token[2:-1])
        else:
            row[column:column + 1] = token
            column += 1
        assert 0 <= column < WIDTH
    return "".join([*row[:column], "|", *row[column:]]).rstrip()


def row_after(shell, keys):
    """Ctrl-L marks the end of the echo, and Ctrl-C then drops the line."""
    start = len(shell.received)
    shell.type(keys + control("L") + control("C"))
    shell.wait_for(f"^C\n{PROMPT}")
    return last_row(PROMPT + shell.received[start:].decode().split("\x1b[H")[0])


@pytest.mark.parametrize("kernel", [KERNEL, DEBUG_KERNEL], ids=["normal", "debug"])
def test_every_command_has_help_that_fits_and_is_in_the_manual(kernel):
    manual = (ROOT / "docs/shell.md").read_text()
    with Machine("help", kernel=kernel, memory="32M") as shell:
        shell.wait_for(PROMPT)
        names = [line.split()[0] for line in shell.answer("help\n").splitlines()[1:]]
        assert set(names) >= {"alloc", "app", "help", "memtest", "poweroff", "replay", "selftest"}
        for name in names:
            assert re.search(rf"\nusage: {name}\b.*\n.+\n\n.+", shell.answer(f"help {name}\n"))
            assert re.search(rf"`{name}[` ]", manual), name
        assert [line for line in shell.output.splitlines() if len(line) > WIDTH] == []


def test_each_editing_key_changes_both_the_row_and_the_line(shell):
    edits = {
        f"ac{LEFT}b": "ab|c",
        f"bc{HOME}a{END}d": "abcd|",
        f"bc{control('A')}a{control('E')}d": "abcd|",
        "bc\x1bOHa\x1b[4~d\x1b[1~": "|abcd",
        f"abc{HOME}{RIGHT}{DELETE}": "a|c",
        f"abc{LEFT}\b": "a|c",
        f"a{HOME}{LEFT}\b{END}{RIGHT}{DELETE}": "a|",
        f"abc{LEFT}{control('U')}": "|c",
        f"abc{LEFT}{control('K')}": "ab|",
        f"one two  {control('W')}": "one |",
        "one two\x1b[1;5D\x1b[1;5Dx\x1b[1;5C": "xone| two",
        "a\x1b[15~\x1b[[A\x1b[200~\0b": "ab|",
        f"a\u00e9\u20acb{LEFT}{LEFT}\b": "a|\u20acb",
        f"a\u00e9{LEFT}{DELETE}": "a|",
    }
    for keys, row in edits.items():
        assert row_after(shell, keys) == PROMPT + row, repr(keys)
        first_word = row.replace("|", "").split()[0].replace("\u20ac", r"\xe2\x82\xac")
        assert names_refused(shell.answer(keys + "\n").lower()) == [first_word], repr(keys)


def test_a_long_line_is_echoed_plainly_and_edited_on_one_row(shell):
    line = "".join(f"w{number:03}" for number in range(50))
    assert shell.answer(line + "\n").startswith(line + "\n")
    assert row_after(shell, f"{line}\b").endswith(f"> <{line[-70:-1]}|")
    assert row_after(shell, f"{line}{HOME}x").endswith(f"> x|{line[:69]}>")
    assert row_after(shell, UP + LEFT * 4).endswith("w048|w049")
    assert names_refused(shell.answer(f"{line}{LEFT * 100}-\n")) == [f"{line[:100]}-{line[100:]}"]


def test_the_history_keeps_the_last_lines_and_the_draft(shell):
    for line in [*(f"line{number}" for number in range(40)), "line39", ""]:
        shell.answer(line + "\n")
    assert row_after(shell, UP) == f"{PROMPT}line39|"
    assert row_after(shell, UP * 3 + DOWN) == f"{PROMPT}line38|"
    assert row_after(shell, UP * 50) == f"{PROMPT}line8|"
    assert row_after(shell, f"draft{UP}{DOWN}{DOWN}") == f"{PROMPT}draft|"


def test_tab_completes_commands_and_keywords(shell):
    for typed, rest in {"trans": "late ", "me": "m", "help POW": "eroff ", "pci;FIT f": "irst ",
                        "alloc 1 name ';' ph": "ysical "}.items():
        shell.type(typed + "\t")
        assert shell.wait_for(typed + rest) == ""
        shell.answer(control("C"))
    assert shell.answer("mem\t") == "mem\n  memmap  memtest\n"


def test_a_paste_from_before_the_boot_and_during_a_slow_command_loses_nothing():
    words = [f"word{number}" + "x" * (number % 200) for number in range(250)]  # 24 KiB
    lines = ["soak\t1", *words, "\talloc\t\t8\tname\ta\tclear\t", "poweroff"]
    with Machine("help", memory="32M") as machine:
        machine.type("".join(map(str.__add__, lines, cycle(["\r", "\n", "\r\n"]))))
        run = machine.finish()
    assert names_refused(run.output) == words and '8 bytes, "a"' in run.output
    assert run.output.count(PROMPT) == len(lines)
    assert "\x1b" not in run.output and run.status == PASSED


def test_a_mistyped_command_gets_a_suggestion(shell):
    for typed, meant in {"hlep": "help", "MEMTST": "memtest", "malloc": "alloc", "exit": "poweroff",
                         "trans": "translate", "help fre": "free"}.items():
        assert f"did you mean `{meant}`?" in shell.answer(typed + "\n")
    assert "`help` lists them" in shell.answer("xyzzy\n")


def test_letter_case_makes_no_difference(shell):
    assert "fit: first" in shell.answer("FiT FIRST\n")
    assert "\nok " in shell.answer("SELFTEST KMALLOC\n")


def test_an_open_quote_fails_its_command_alone():
    run = boot("alloc 1 name it's; fit")
    assert "quote is not closed" in run.output and "fit: best" in run.output
    assert run.status == FAILED


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n"], ids=["cr", "lf", "crlf"])
def test_each_line_ending_ends_exactly_one_line(shell, ending):
    assert "memtest" in shell.answer(f"help{ending}")
    assert shell.answer(ending) == "\n"
    shell.type(f"poweroff{ending}")
    run = shell.finish()
    assert run.output.count(PROMPT) == 3 and run.status == PASSED


@pytest.mark.parametrize("line, status", [
    ("alloc x; alloc 3G; alloc 1; free 1", PASSED), ("selftest no_such_test", FAILED)])
def test_at_the_prompt_a_failed_check_fails_the_run_but_a_mistake_does_not(shell, line, status):
    shell.type(f"{line}; poweroff\n")
    run = shell.finish()
    assert run.status == status and (status == FAILED or "write #1" in run.output), run.output


def test_blanks_around_a_command_make_no_difference(shell):
    assert "memtest" in shell.answer(" \t help  \n")


@pytest.mark.parametrize("key", ["\b", "\x7f"], ids=["backspace", "delete"])
def test_a_typing_mistake_can_be_erased(shell, key):
    assert "memtest" in shell.answer(f"{key}hex{key}lp\n")


def test_an_unknown_command_is_named_as_text_and_the_shell_goes_on(shell):
    assert shell.answer("%s%n\n").count("%s%n") == 2
    assert "memtest" in shell.answer("help\n")


def test_a_line_that_is_too_long_is_refused_whole(shell):
    assert "long" in shell.answer("poweroff" + " " * 5000 + "\n")
    assert "memtest" in shell.answer("help\n")


def test_with_no_commands_the_selftests_run_before_the_prompt():
    with Machine(memory="32M") as machine:
        assert " passed, 0 failed" in machine.wait_for(PROMPT)


def test_selftest_runs_only_the_tests_that_match():
    run = boot("selftest alloc", memory="32M")
    results = [line for line in run.lines if line.startswith("ok ")]
    assert results and all("alloc" in line for line in results)
    assert run.status == PASSED


@pytest.mark.parametrize("commands", ["selftest no_such_test", "no_such_command", "app", "replay"])
def test_a_command_that_cannot_do_its_job_fails_the_run(commands):
    assert boot(commands).status == FAILED


def test_without_the_exit_port_poweroff_just_powers_off():
    assert boot("no_such_command", exit_port=False).status == 0
