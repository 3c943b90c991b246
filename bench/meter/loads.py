"""Synthetic traces. Each is the same on every run."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random

SEED = 1
KIB = 1024
CHURN_CALLS = 60_000
# The prefix that marks a trace as synthetic, not recorded from a real program.
SYNTHETIC = b"# Synthetic"

Sizes = Callable[[Random], int]


def uniform(low: int, high: int) -> Sizes:
    return lambda random: random.randint(low, high)


def log_uniform(low: int, high: int) -> Sizes:
    return lambda random: round(low * float((high / low) ** random.random()))


def checkerboard(blocks: int) -> Iterator[str]:
    """Fills the heap, frees every other block, and asks for blocks that fit none of the holes."""
    random = Random(SEED)
    small, large = log_uniform(16, 4 * KIB), uniform(4 * KIB + 1, 8 * KIB)
    yield from (f"a {block} {small(random)}" for block in range(blocks))
    yield from (f"f {block}" for block in range(0, blocks, 2))
    yield from (f"a {block} {large(random)}" for block in range(0, blocks, 2))
    yield from (f"f {block}" for block in random.sample(range(blocks), blocks))


def churn(live_bytes: int, sizes: Sizes) -> Iterator[str]:
    """Allocates while less than `live_bytes` is live, and frees a random block while not."""
    random = Random(SEED)
    live: list[tuple[int, int]] = []
    total = 0
    for call in range(CHURN_CALLS):
        if total < live_bytes:
            size = sizes(random)
            live.append((call, size))
            total += size
            yield f"a {call} {size}"
        else:
            block, size = live.pop(random.randrange(len(live)))
            total -= size
            yield f"f {block}"


CHURN_SIZES = {
    "log-8-4096": log_uniform(8, 4096),
    "even-8-512": uniform(8, 512),
    "even-8-2048": uniform(8, 2048),
}

LOADS: dict[str, Callable[[], Iterator[str]]] = {
    "checkerboard-5k": partial(checkerboard, 5_000),
    "checkerboard-50k": partial(checkerboard, 50_000),
    **{f"{kib}KiB-{name}": partial(churn, kib * KIB, sizes)
       for kib in (100, 300) for name, sizes in CHURN_SIZES.items()},
}


def generate(name: str) -> bytes:
    return SYNTHETIC + b"\n" + "\n".join(LOADS[name]()).encode()
