"""Runs the app in a kernel that records its heap, and writes a Massif file and a trace."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from massif import massif_lines, printable
from recording import Call, read_calls
from timeline import add_up, take_snapshots

RUN = Path(__file__).resolve().parents[2] / "scripts/run"
TRACE_MAX_ID = 4194303  # as in lib/trace.h


def record(kernel: Path, run_options: list[str]) -> tuple[bytes, bool]:
    """Returns the recording, and whether the app ran well and to its end."""
    with tempfile.TemporaryDirectory(prefix="cairn-profile-") as folder:
        recording = Path(folder).resolve() / "recording"
        # Ctrl-C ends the run, and what it has recorded is still written.
        handler = signal.signal(signal.SIGINT, lambda *_: None)
        run = subprocess.run([RUN, kernel, "app", *run_options], stdin=subprocess.DEVNULL,
                             env={**os.environ, "CAIRN_RECORDING": str(recording)})
        signal.signal(signal.SIGINT, handler)
        if not recording.exists():
            raise OSError("the machine did not start, so nothing was recorded")
        return recording.read_bytes(), run.returncode == 0


def trace_lines(calls: Iterable[Call], app: str) -> Iterator[str]:
    yield f"# The heap calls of {printable(app)}"
    for old, new in calls:
        if new and new.id > TRACE_MAX_ID:
            print(f"profile: the trace ends early, since replay takes {TRACE_MAX_ID + 1} live "
                  "blocks at most", file=sys.stderr)
            return
        if new:
            yield f"{'r' if old else 'a'} {new.id} {new.size}"
        elif old:
            yield f"f {old.id}"


def write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def profile(kernel: Path, app: str, cross: str, run_options: list[str]) -> bool:
    massif, trace = kernel.with_name("massif.out"), kernel.with_name("app.trace")
    for stale in (massif, trace):
        stale.unlink(missing_ok=True)
    data, passed = record(kernel, run_options)
    totals = add_up(read_calls(data))
    write(massif, massif_lines(take_snapshots(read_calls(data), totals), app, kernel, cross))
    write(trace, trace_lines(read_calls(data), app))

    print(f"\nprofile: calls={totals.calls} peak_live_bytes={totals.peak_bytes} "
          f"live_bytes_at_end={totals.live_bytes}")
    print(f"profile: for ms_print: {massif}")
    print(f"profile: for replay:   {trace}", flush=True)
    if not passed:
        print("profile: the run failed; both files reach as far as it came", file=sys.stderr)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to scripts/run.")
    parser.add_argument("--app", required=True, help="the source's name, for the files' titles")
    parser.add_argument("--cross", required=True, help="the prefix of addr2line")
    parser.add_argument("kernel", type=Path, help="the files are written beside it")
    end = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options, run_options = parser.parse_known_args(sys.argv[1:end])
    run_options += sys.argv[end:]  # for QEMU
    try:
        return 0 if profile(options.kernel, options.app, options.cross, run_options) else 1
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        print(f"profile: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
