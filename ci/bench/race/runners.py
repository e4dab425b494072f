"""Running one solver on one instance as a competition does, and checking its answer independently."""

import contextlib
import json
import lzma
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from .measure import FCSP, packaged

MINIZINC = os.environ.get("MINIZINC", "minizinc")
GRACE_SECONDS = 2
# A solution that the XCSP3 checker has not judged by then counts as unchecked.
CHECK_SECONDS = 120
PAGE = os.sysconf("SC_PAGE_SIZE")
# Some instances take more to flatten than the machine has.
MEMORY_PER_CORE = 0.6 * PAGE * os.sysconf("SC_PHYS_PAGES") / len(os.sched_getaffinity(0))


@dataclass
class Result:
    seconds: float
    status: str = "unknown"
    value: int | None = None
    checked: bool = False
    # Why the answer is wrong, or why there is none.
    wrong: str | None = None
    error: str | None = None
    # The objective as Gecode computes it from the solution.
    rechecked_value: int | None = None


@dataclass
class Seat:
    """Where and under what limits a run takes place."""

    cores: list[int]
    folder: Path
    seconds: float
    fixed: bool

    def execute(self, command: list[str], seconds: float) -> tuple[str, str, float]:
        """Pinned to its cores, with SIGTERM at the limit of time or memory and SIGKILL shortly after."""
        pinned = ["taskset", "-c", ",".join(map(str, self.cores)), *command]
        start, pipe = time.monotonic(), subprocess.PIPE
        child = subprocess.Popen(
            pinned, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, start_new_session=True
        )
        warned = None
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                out, err = (text.decode(errors="replace") for text in child.communicate(timeout=0.1))
                return out, err, min(time.monotonic() - start, seconds)
            now, memory = time.monotonic(), session_memory(child.pid)
            if warned is None and (now - start >= seconds or sum(memory.values()) > MEMORY_PER_CORE * len(self.cores)):
                warned = now
                os.killpg(child.pid, signal.SIGTERM)
            elif warned is not None and now - warned > GRACE_SECONDS:
                for pid in memory:
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGKILL)


def session_memory(leader: int) -> dict[int, int]:
    """The resident bytes of each process of a run. MiniZinc puts its solver in another process group."""
    memory = {}
    for statm in Path("/proc").glob("[0-9]*/statm"):
        with contextlib.suppress(OSError, IndexError):
            if os.getsid(pid := int(statm.parent.name)) == leader:
                memory[pid] = int(statm.read_text().split()[1]) * PAGE
    return memory


def peer_file(package: str, pattern: str) -> str:
    return packaged(package, pattern) or sys.exit(f"the Python package {package} is not installed")


def run_minizinc(name: str, flags: list[str], files: list[str], seat: Seat) -> Result:
    solver = name
    if name == "fcsp":
        subprocess.run([FCSP, "register", "--dir", seat.folder], capture_output=True, check=True)
        solver = str(seat.folder / "fcsp.msc")
    command = [MINIZINC, "--solver", solver, "-i", "--json-stream", "--output-mode", "dzn", "--output-objective"]
    command += ["--time-limit", str(int(seat.seconds * 1000)), *([] if seat.fixed else ["-f"]), *files]
    if len(seat.cores) > 1 and name in ("fcsp", "gecode") and "-p" not in flags:
        command += ["-p", str(len(seat.cores))]
    command += [word for flag in flags for word in ("--fzn-flag", flag)]
    out, err, seconds = seat.execute(command, seat.seconds + 1)
    result, solution = Result(min(seconds, seat.seconds)), None
    for line in out.splitlines():
        try:
            message = json.loads(line)
        except ValueError:
            continue
        match message:
            case {"type": "solution", "output": output}:
                solution, result.status = output.get("dzn", output.get("default", "")), "sat"
            case {"type": "status", "status": "ERROR"}:
                result.error = err.strip()[-200:] or "solver error"
            case {"type": "status", "status": status}:
                result.status = {"OPTIMAL_SOLUTION": "optimum", "UNSATISFIABLE": "unsat"}.get(status, result.status)
            case {"type": "error"}:
                result.error = str(message.get("message"))[:200]
    if solution is not None:
        result.value = last_objective(solution)
        check_minizinc(files, solution, result, seat)
    return result


def last_objective(text: str) -> int | None:
    found = re.findall(r"^_objective = (-?\d+);$", text, re.MULTILINE)
    return int(found[-1]) if found else None


def check_minizinc(files: list[str], solution: str, result: Result, seat: Seat) -> None:
    """Gives the solution back to the model as data, with the standard decompositions only."""
    (seat.folder / "solution.dzn").write_text(re.sub(r"^_\w+ = .*$", "", solution, flags=re.MULTILINE))
    command = [MINIZINC, "--solver", "gecode", "-G", "std", "--allow-multiple-assignments", "--output-mode", "dzn"]
    out, _, _ = seat.execute([*command, "--output-objective", *files, "solution.dzn"], 30)
    if "=====UNSATISFIABLE=====" in out:
        result.wrong = "the model rejects the solution"
    result.checked, result.rechecked_value = "----------" in out, last_objective(out)


def xcsp3_command(name: str, flags: list[str], file: str, seat: Seat) -> list[str]:
    threads = str(len(seat.cores))
    match name:
        case "fcsp":
            return [FCSP, file] if "-p" in flags else [FCSP, "-p", threads, file]
        case "ace":
            return ["java", "-Xmx8g", "-jar", peer_file("pycsp3", "solvers/ace/ACE*.jar"), file, "-npc=true"]
        case "choco":
            jar, main = peer_file("pycsp3", "solvers/choco/*.jar"), "org.chocosolver.parser.xcsp.ChocoXCSP"
            return ["java", "-Xmx8g", "-cp", jar, main, "-f", "-p", threads, "-lvl", "COMPET", file]
        case "cosoco":
            parallel = [f"-nbcores={threads}"] if len(seat.cores) > 1 else []
            return [peer_file("cosoco_bin", "cosoco"), file, "-model=2", "-colors=0", *parallel]
        case "cpsat":
            limits = ["-l", str(int(seat.seconds)), "-c", threads]
            return [sys.executable, "-m", "cpmpy.tools.xcsp3.xcsp3_cpmpy", file, *limits, "--intermediate"]
    sys.exit(f"no XCSP3 solver is called {name}")


def run_xcsp3(name: str, flags: list[str], files: list[str], seat: Seat) -> Result:
    file, source = seat.folder / "instance.xml", Path(files[0])
    file.write_bytes(source.read_bytes() if source.suffix == ".xml" else lzma.decompress(source.read_bytes()))
    out, err, seconds = seat.execute(xcsp3_command(name, flags, str(file), seat) + flags, seat.seconds)
    out = re.sub(r"\x1b\[[0-9;]*m", "", out)
    said = (re.findall(r"^s (.*?)\s*$", out, re.MULTILINE) or [""])[-1]
    status = {"SATISFIABLE": "sat", "OPTIMUM FOUND": "optimum", "UNSATISFIABLE": "unsat"}.get(said, "unknown")
    result = Result(seconds, status)
    if said == "UNSUPPORTED" or (not said and seconds < seat.seconds):
        result.error = said or err.strip()[-200:] or "no s line"
    if status in ("sat", "optimum"):
        result.value = next(map(int, reversed(re.findall(r"^o\s+(-?\d+)", out, re.MULTILINE))), None)
        values = " ".join(re.findall(r"^v (.*)$", out, re.MULTILINE))
        check_xcsp3(file, re.findall(r"<instantiation.*?</instantiation>", values), result, seat)
    return result


def check_xcsp3(file: Path, solutions: list[str], result: Result, seat: Seat) -> None:
    """Asks the competition's own checker, which also computes the objective. It lacks some constraints."""
    if not solutions:
        result.wrong = "no v line"
        return
    (seat.folder / "solution.xml").write_text(solutions[-1])
    jar, main = peer_file("pycsp3", "solvers/ace/ACE*.jar"), "org.xcsp.parser.callbacks.SolutionChecker"
    command = ["java", "-XX:TieredStopAtLevel=1", "-cp", jar, main, str(file), "solution.xml"]
    out, err, seconds = seat.execute(command, CHECK_SECONDS)
    if verdict := re.search(r"^OK\b[ \t]*(-?\d+)?", out, re.MULTILINE):
        result.checked, result.value = True, int(verdict[1]) if verdict[1] else None
    elif seconds < CHECK_SECONDS and "Missing Implementation" not in out + err:
        result.wrong = "checker: " + " ".join((out + err).split())[:300]
