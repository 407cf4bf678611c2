"""Writes the inputs that a fuzz target starts from: seeds.py NAME FOLDER."""

import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import ROOT, Lab, sets  # noqa: E402
from random_brains import random_brain  # noqa: E402


def evolved(lab: Lab, preset: str, **keys: object) -> list[bytes]:
    """The genomes of a very short run."""
    lab.cli("run", preset, "--threads", 1, "--db", "seeds.db", *sets(
        evolution__population=10, evolution__generations=4, test__playoff_size=1,
        test__playoff_lifetimes=1, test__lifetimes=1, **keys))
    return [genome for genome, in lab.sql(
        "seeds.db", "SELECT genome FROM individuals WHERE run_id = (SELECT max(id) FROM runs)")]


def age(lab: Lab) -> Iterator[bytes]:
    yield from evolved(lab, "bee")
    yield from evolved(lab, "bee", genome__age__terminal_length=4)
    yield from evolved(lab, "t-maze-single", genome__encoding="age", genome__age__terminal_length=3)


def genome(lab: Lab) -> Iterator[bytes]:
    for standard in (0, 5):
        yield from evolved(lab, "t-maze-single", genome__matrix__initial_standard=standard,
                           genome__matrix__deletion=0.3, genome__matrix__insertion=0.3)
    yield from evolved(lab, "bee", genome__encoding="matrix")
    yield from evolved(lab, "bandit-3x8")
    yield from evolved(lab, "dn-wander")


def text(lab: Lab) -> Iterator[bytes]:
    for pattern in ("common/models/presets/*", "tests/data/*/*.json"):
        yield from (path.read_bytes() for path in sorted(ROOT.glob(pattern)))
    for preset in sorted(ROOT.glob("common/models/presets/*.toml")):  # Every key, without the help.
        lines = lab.cli("presets", preset.stem).stdout.splitlines()
        yield "\n".join(filter(None, (line.split("#")[0].strip() for line in lines))).encode()
    sweep = 'preset = "bee"\r\nname = "\u00e9"\r\n[sweep]\r\nevolution.population = [10, 20]\r\n'
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-be"):
        yield sweep.encode(encoding)
    yield from (b"task.t_maze.depth=2", b"name=word", b"sweep.network.condition=fixed,plastic")


def external(lab: Lab) -> Iterator[bytes]:
    def state(rows: int, done: int) -> bytes:
        return b"state %d 4\n" % rows + struct.pack("<4f", 0.5, done, 1e9, -1) * rows

    for kind, done, exchanges in ((b"box", 0, 6), (b"discrete", 1, 4)):
        yield b"<>".join([b"Traceback\n", b"ready 2 %s 2\n" % kind,
                          *[state(2, done)] * exchanges, *[state(1, done)] * exchanges])
    yield "\u00e9\x1b[0m\n".encode() * 300 + b"<>hello\n"


def images(lab: Lab) -> Iterator[bytes]:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    def segment(code: int, body: bytes) -> bytes:
        return struct.pack(">BBH", 0xFF, code, len(body) + 2) + body

    yield b"P2\n# grey\n3 2\n9\n0 1 2\n7 8 9\n"
    yield "P3 1 2 65535 1 2 3 4 5 6\n".encode("utf-16")
    yield b"P5 3 2 255\r\n" + bytes(range(6))
    yield b"P6 2 1 999\n" + bytes([1, 2] * 6)
    yield (b"neuromod images 1\n" + struct.pack("<3I", 2, 1, 2)
           + b"".join(struct.pack("<2I", 3, 1) + name for name in (b"a", b"b")) + bytes(range(24)))
    yield b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, [
        b"IHDR" + struct.pack(">2I5B", 1, 1, 8, 0, 0, 0, 0), b"tEXta\0b",
        b"IDAT" + zlib.compress(b"\0\0"), b"IEND"]))
    yield (b"\xff\xd8" + segment(0xE1, b"Exif\0\0MM\0*" + struct.pack(">I3HIH", 8, 1, 274, 3, 1, 6))
           + segment(0xC0, struct.pack(">B2H", 8, 8, 8)) + segment(0xC4, b"\0\1" + bytes(16))
           + segment(0xDA, bytes(6)) + b"\1\xff\0\xff\xd0\2\xff\xd9")


def brain(lab: Lab) -> Iterator[bytes]:
    yield from (path.read_bytes() for path in (ROOT / "common/models/brain_files").glob("*.py"))
    yield from (random_brain(seed).encode() for seed in range(8))


def main() -> None:
    name, folder = sys.argv[1], Path(sys.argv[2])
    seeds = {make.__name__: make for make in (age, brain, genome, text, external, images)}[name]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(seeds(Lab(Path(scratch)))):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
