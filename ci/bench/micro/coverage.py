"""The lines of the solver that the fuzzers reach, by folder.

Needs llvm-profdata and llvm-cov on PATH, of the LLVM version that `rustc -vV` shows.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
TEST_FILES = {"tests.rs", "audit.rs"}
TEST_MODULE = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{", re.MULTILINE)

# For each line that has code, whether it ran.
Lines = dict[int, bool]


def output(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def build() -> str:
    """The test program. Only this crate is instrumented, so its dependencies are not built again."""
    cargo = ["cargo", "rustc", "--lib", "--profile", "test", "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, output(*cargo, "--", "-C", "instrument-coverage").splitlines())
    return next(str(message["executable"]) for message in messages if message.get("executable"))


def trace(program: str) -> str:
    """Runs the fuzzers, and returns their coverage in lcov's format."""
    with tempfile.TemporaryDirectory() as folder:
        raw, merged = Path(folder, "raw"), Path(folder, "merged")
        # Threads that share counters slow each other down.
        command = [program, "testing::fuzz::", "--test-threads=1"]
        subprocess.run(command, env={**os.environ, "LLVM_PROFILE_FILE": str(raw)}, check=True, stdout=sys.stderr)
        output("llvm-profdata", "merge", "--sparse", raw, "--output", merged)
        return output("llvm-cov", "export", "--format=lcov", f"--instr-profile={merged}", program, ROOT / "src")


def solver_lines(lcov: str) -> dict[Path, Lines]:
    """The lines of each file, up to its module of tests."""
    files = {}
    for record in lcov.split("SF:")[1:]:
        path = ROOT / record.partition("\n")[0]
        if path.name not in TEST_FILES:
            end = TEST_MODULE.split(path.read_text())[0].count("\n")
            counts = re.findall(r"^DA:(\d+),(\d+)", record, re.MULTILINE)
            files[path.relative_to(ROOT)] = {int(line): count != "0" for line, count in counts if int(line) <= end}
    return files


def print_row(name: str, files: list[Lines]) -> None:
    total, reached = sum(map(len, files)), sum(sum(lines.values()) for lines in files)
    print(f"| {name} | {total} | {total - reached} | {reached / total:.1%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missed", action="store_true", help="also list the lines that never ran")
    arguments = parser.parse_args()
    files = {path: lines for path, lines in solver_lines(trace(build())).items() if path.parts[1] != "testing"}
    if arguments.missed:
        for path, lines in files.items():
            text = (ROOT / path).read_text().splitlines()
            for line in (line for line, ran in lines.items() if not ran):
                print(f"{path}:{line}: {text[line - 1].strip()}")
    print("| Folder | Lines | Missed | Covered |\n|---|--:|--:|--:|")
    for folder in sorted({path.parts[1] for path, lines in files.items() if lines}):
        print_row(f"`{folder}`", [lines for path, lines in files.items() if path.parts[1] == folder])
    print_row("All", list(files.values()))


if __name__ == "__main__":
    main()
