"""Builds kernels and boots them in QEMU, for the system tests.

    run = boot("selftest heap", memory="16M", cpu="486")
    run = boot("replay", modules=[trace])
    run = boot("app", kernel=build_app(source, tmp_path))
    assert run.status == PASSED, run.output

    with Machine(iso=ISO, medium="usb", firmware="uefi64") as machine:
        machine.wait_for(PROMPT)
        assert "memtest" in machine.ask("help")
        machine.press("ret")
"""

import fcntl
import functools
import json
import os
import re
import select
import shlex
import shutil
import socket
import subprocess
import tempfile
import termios
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD_NAME = os.environ.get("CAIRN_BUILD", "build")
BUILD = ROOT / BUILD_NAME
KERNEL = BUILD / "cairn.elf"
DEBUG_KERNEL = BUILD / "debug/cairn.elf"
ISO = BUILD / "cairn.iso"
CROSS = os.environ.get("CROSS", "i686-linux-gnu-")
MAKE_SETTINGS = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "APP", "DEBUG", "TESTS", "V")

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
PAGE = 4 * KIB
PAGES_PER_MIB = MIB // PAGE
KERNEL_BASE = 0xC0000000

[VERSION] = re.findall(r'CAIRN_VERSION "(.*)"', (ROOT / "include/cairn/cairn.h").read_text())
BANNER = f"Cairn {VERSION} for i386"
PROMPT = "cairn> "
SUMMARY = r"^(\d+) passed, (\d+) failed"
MEMORY_LINE = r"^mem: usable_pages=(\d+) free_pages=(\d+)$"
MEMTEST_LINE = r"^memtest: (\d+) pages, (\d+) errors$"
BUG_KIND = r"^BUG: (\S+)"
# QEMU's exit status after a clean run, and after a failure or a halt.
PASSED, FAILED = 0, 3
# Only a guard against a hang, so generous enough for a busy machine.
TIMEOUT_SECONDS = 180

KEY_NAMES = {" ": "spc", "\n": "ret"}

OVMF = Path("/usr/share/OVMF")
# The emulator, its default CPU and its options, for each firmware.
FIRMWARE: dict[str, tuple[str, str | None, list[str]]] = {
    "bios": ("qemu-system-i386", None, []),
    "bios64": ("qemu-system-x86_64", None, []),  # for more than 36 address bits
    "uefi64": ("qemu-system-x86_64", None, [
        "-machine", "q35",
        "-drive", f"if=pflash,format=raw,readonly=on,file={OVMF}/OVMF_CODE_4M.fd",
        "-drive", f"if=pflash,format=raw,snapshot=on,file={OVMF}/OVMF_VARS_4M.fd"]),
    "uefi32": ("qemu-system-i386", "coreduo,+nx", [
        "-machine", "q35,smm=on",
        "-drive", f"if=pflash,format=raw,readonly=on,file={OVMF}/OVMF32_CODE_4M.secboot.fd",
        "-drive", f"if=pflash,format=raw,snapshot=on,file={OVMF}/OVMF32_VARS_4M.fd"]),
}


@dataclass
class Run:
    status: int
    output: str  # with plain newlines

    @property
    def lines(self):
        return self.output.splitlines()

    def find(self, pattern):
        """Every match of `pattern`, in which ^ and $ match at each line."""
        return re.findall(pattern, self.output, re.MULTILINE)

    def numbers(self, pattern):
        """The groups of the first match of `pattern`, which must match, as integers."""
        match = re.search(pattern, self.output, re.MULTILINE)
        assert match, f"no {pattern!r} in:\n{self.output}"
        return [int(group, 0) for group in match.groups()]


def execute(*command, cwd=ROOT, env=None):
    """Runs a program without input, cut off from the make that started the tests."""
    inherited = {name: value for name, value in os.environ.items() if name not in MAKE_SETTINGS}
    done = subprocess.run(
        [str(word) for word in command], cwd=cwd, env={**inherited, **(env or {})},
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="replace", timeout=4 * TIMEOUT_SECONDS)
    return Run(done.returncode, done.stdout)


def succeed(*command, **options):
    """The same, for a program that must end with status 0."""
    run = execute(*command, **options)
    assert run.status == 0, run.output
    return run


def copy_sources(destination):
    """Copies the source tree, without .git and build products, to a new folder and returns it."""
    unwanted = shutil.ignore_patterns(".git", "build", BUILD.name, "compile_commands.json", "*.o",
                                      "*.elf", "__pycache__", ".mypy_cache", ".pytest_cache")
    return Path(shutil.copytree(ROOT, destination, ignore=unwanted))


def line_number(program, text):
    """The number of the one line of `program` that holds `text`."""
    [number] = [n for n, line in enumerate(program.splitlines(), 1) if text in line]
    return number


def place(path, text):
    """The `file:line` of that line in a file."""
    return f"{path.name}:{line_number(path.read_text(), text)}"


def make(folder, *arguments, env=None):
    """Runs make with a private build folder, reusing the kernel's compiled objects."""
    return execute("make", f"BUILD={folder}", f"OBJ={BUILD_NAME}/obj", *arguments, env=env)


def build_app(source, folder):
    """Returns a kernel, built in `folder`, with the file `source` linked in."""
    run = make(folder, f"APP={source}")
    assert run.status == 0, run.output
    return folder / "cairn.elf"


def build_debug_app(source, folder):
    """The same, for the debug kernel."""
    run = make(folder, "DEBUG=1", f"APP={source}")
    assert run.status == 0, run.output
    return folder / "debug/cairn.elf"


@functools.cache
def build_shared(app, debug, cflags=""):
    """Returns a kernel that several tests use, and so only one of them waits for."""
    folder = BUILD / "test-apps" / re.sub(r"\W", "_", f"{app.name} {debug} {cflags}")
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        run = make(folder, f"APP={app}", f"DEBUG={debug:d}", f"APP_CFLAGS={cflags}")
    assert run.status == 0, run.output
    return folder / ("debug/cairn.elf" if debug else "cairn.elf")


def write_and_build(source, text, build=build_app):
    """Writes the program `text` to the file `source`, and returns a kernel built beside it."""
    source.write_text(text)
    return build(source, source.parent)


def build_stage(name, folder, **defines):
    """Returns Machine's settings for a boot in which the first stage `name` enters the kernel.

    It is assembled in `folder`, with `defines` as its macros.
    """
    [entry] = succeed(f"{CROSS}readelf", "-h", KERNEL).numbers(r"Entry point address: +(\w+)")
    macros = {"KERNEL_ENTRY": entry % KERNEL_BASE, **defines}
    succeed("nasm", *(f"-D{macro}={value}" for macro, value in macros.items()), f"-I{ROOT}/",
            "-o", "stage", ROOT / "tests/system" / name, cwd=folder)
    return {"kernel": folder / "stage",
            "options": ["-device", f"loader,file={escape_commas(KERNEL)}"]}


def build_iso(folder, commands, *, kernel=KERNEL, modules=(), loader="multiboot2"):
    """Returns an image, built in `folder`, whose GRUB starts `commands` with no menu."""
    load_module = loader.replace("multiboot", "module")
    menu = folder / "grub.cfg"
    menu.write_text("\n".join([
        f"{loader} /boot/cairn.elf exit-port=0xf4 -- {shlex.quote(commands)}",
        *(f"{load_module} /boot/{path.name} {path.name}" for path in modules),
        'if [ "$grub_platform" = pc ]; then set gfxpayload=text; fi',
        "boot\n"]))
    succeed("scripts/mkiso", kernel, menu, folder / "cairn.iso", *modules)
    return folder / "cairn.iso"


def escape_commas(path):
    return str(path).replace(",", ",,")


def medium_options(iso, medium):
    drive = f"format=raw,readonly=on,file={escape_commas(iso)}"
    return {
        "cd": ["-drive", f"{drive},media=cdrom,index=2"],
        "usb": ["-drive", f"{drive},if=none,id=stick", "-device", "qemu-xhci",
                "-device", "usb-storage,drive=stick,bootindex=0"],
    }[medium]


class Machine:
    """A running QEMU, for use in `with`. It boots `iso` if given, else `kernel`.

    `commands` and `boot_options` go on the kernel's command line, and `options` on QEMU's. An
    `iso` has its own; it is a "cd" or "usb" `medium`, under a `firmware` named in FIRMWARE.
    """

    def __init__(self, commands="", *, kernel=KERNEL, iso=None, memory="128M", cpu=None,
                 modules=(), options=(), exit_port=True, medium="cd", firmware="bios",
                 serial=True, boot_options=""):
        self._log = tempfile.NamedTemporaryFile("r")
        self._received = b""
        self._seen = 0
        self._deadline = time.monotonic() + TIMEOUT_SECONDS
        self._monitor, far_end = socket.socketpair()
        self._monitor.settimeout(TIMEOUT_SECONDS)
        self._replies = self._monitor.makefile()
        self._monitor.sendall(b'{"execute": "qmp_capabilities"}')
        emulator, default_cpu, firmware_options = FIRMWARE[firmware]
        command = [emulator, "-accel", "tcg", "-nic", "none", "-display", "none",
                   "-chardev", f"socket,id=monitor,fd={far_end.fileno()}",
                   "-mon", "monitor,mode=control", "-serial", "stdio" if serial else "none",
                   "-m", memory, "-no-reboot", "-d", "cpu_reset", "-D", self._log.name,
                   "-device", "isa-debug-exit,iobase=0xf4", *firmware_options, *options]
        if cpu := cpu or default_cpu:
            command += ["-cpu", cpu]
        if iso:
            command += medium_options(iso, medium)
        else:
            words = ["exit-port=0xf4" if exit_port else "", boot_options, "--", commands]
            command += ["-kernel", kernel.name, "-append", " ".join(words).lstrip()]
        if modules:
            command += ["-initrd", ",".join(escape_commas(path) for path in modules)]
        # QEMU puts the kernel's path on its command line, so the path is kept to one word.
        with far_end:
            self._qemu = subprocess.Popen(
                command, cwd=kernel.parent, bufsize=0, pass_fds=[far_end.fileno()],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert self._qemu.stdin and self._qemu.stdout
        self._to_serial, self._from_serial = self._qemu.stdin, self._qemu.stdout

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with self._qemu, self._log, self._monitor, self._replies:
            self._qemu.kill()

    @property
    def received(self):
        return self._received

    @property
    def output(self):
        return self._received.decode(errors="replace").replace("\r", "")

    def _receive(self):
        """Waits for more output. Returns False once QEMU has ended."""
        left = self._deadline - time.monotonic()
        in_time = left > 0 and select.select([self._from_serial], [], [], left)[0]
        assert in_time, f"timed out after:\n{self.output}"
        data = self._from_serial.read(65536)
        self._received += data
        return bool(data)

    def wait_for(self, text):
        """Returns the output from the end of the last wait up to the next `text`."""
        while (found := self.output.find(text, self._seen)) < 0:
            assert self._receive(), f"QEMU ended before {text!r}:\n{self.output}"
        start, self._seen = self._seen, found + len(text)
        return self.output[start:found]

    def type(self, text):
        self._to_serial.write(text.encode())

    def answer(self, keys):
        """Types `keys` at the prompt, and returns all up to the next one, the echo included."""
        self.type(keys)
        return self.wait_for(PROMPT)

    def ask(self, command):
        """Runs a command at the prompt, and returns its output."""
        return self.answer(f"{command}\n").split("\n", 1)[1]

    def monitor(self, line):
        """Runs a command of QEMU's monitor, such as `screendump FILE`, and returns its answer."""
        request = {"execute": "human-monitor-command", "arguments": {"command-line": line},
                   "id": "line"}
        self._monitor.sendall(json.dumps(request).encode())
        for reply in map(json.loads, self._replies):
            if reply.get("id") == "line":
                return reply["return"]
        raise AssertionError(f"QEMU ended before it answered {line!r}:\n{self.output}")

    def press(self, *keys):
        """Taps each key, such as "a" or "ctrl-c", on the keyboard that was plugged in last."""
        for key in keys:
            self.monitor(f"sendkey {KEY_NAMES.get(key, key)} 1")

    def has_read_all_input(self):
        """True if QEMU has taken all that was typed from the pipe."""
        assert time.monotonic() < self._deadline, f"timed out after:\n{self.output}"
        return fcntl.ioctl(self._to_serial, termios.FIONREAD, bytes(4)) == bytes(4)

    def is_quiet_for(self, seconds):
        """True if QEMU neither prints nor ends in that time."""
        return not select.select([self._from_serial], [], [], seconds)[0]

    def finish(self):
        """Waits for QEMU to end."""
        while self._receive():
            pass
        status = self._qemu.wait()
        # A triple fault ends QEMU with the same status as a clean power-off.
        assert "Triple fault" not in self._log.read(), f"triple fault after:\n{self.output}"
        return Run(status, self.output)


def boot(commands, **settings):
    """Runs `commands` from the kernel's command line and powers off. See Machine for settings."""
    with Machine(f"{commands}; poweroff", **settings) as machine:
        return machine.finish()


def assert_selftests_passed(run):
    [planned] = run.numbers(r"^1\.\.(\d+)$")
    passed, failed = run.numbers(SUMMARY)
    assert passed > 0 and failed == 0, run.output
    assert sum(line.startswith("ok ") for line in run.lines) == planned, run.output
    assert run.status == PASSED, run.output


def assert_memtest_passed(run):
    """Returns the number of pages tested, which must be nearly all that are free."""
    _, free = run.numbers(MEMORY_LINE)
    pages, errors = run.numbers(MEMTEST_LINE)
    assert pages >= 0.99 * free and errors == 0, run.output
    return pages


def read_to_prompt(pipe):
    """Reads a program's output up to the shell's prompt, and no further."""
    screen = b""
    while PROMPT.encode() not in screen:
        assert (character := pipe.read(1)), screen
        screen += character
