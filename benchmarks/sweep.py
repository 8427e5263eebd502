"""Import every CAD file of a folder into Blender, and list what falls short of Open CASCADE.

Each file is tried in a process that is stopped at the time limit. The exit status is 1 if any
file falls short.
"""

import argparse
import json
import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any

SUFFIXES = {".step", ".stp", ".iges", ".igs"}
MENU = {"polygons": True, "true_uvs": True, "bodies": True, "instance_names": True}
TIMES, MORE_SECONDS = 10, 2.0
TRIANGLES, MORE_TRIANGLES = 4, 500
EXACT_AREA = 1e-3  # relative; the kernel integrates over trims that it has only approximated
MESH_AREA = 0.02  # relative; chords of 20 degrees lose 2% of a disc

Figures = dict[str, Any]


def shortfalls(ours: Figures, peer: Figures) -> list[str]:
    """Where Open CASCADE itself has failed, only what needs no peer is judged."""
    if "error" in ours:
        return [ours["error"]] if peer.get("faces", 1) else []
    counted = {
        "faces missing": max(ours["skipped"], peer.get("faces", 0) - ours["faces"]),
        "faces of valid solids left open": peer.get("closed_faces", 0) - ours["closed_faces"],
        "triangles against their normals": ours["turned"],
        "folded patches": ours["folded"] * (not peer.get("folds")),
    }
    found = [f"{count:,} {what}" for what, count in counted.items() if count > 0]
    if "error" in peer:
        return found
    exact, meshed = (ours[key] / peer[key] - 1 for key in ("area", "mesh_area"))
    nearest = min(abs(meshed), abs(ours["mesh_area"] / peer["area"] - 1))
    if peer["valid"] and (
        nearest > MESH_AREA
        or min(abs(exact), abs(meshed) * EXACT_AREA / MESH_AREA * 4) > EXACT_AREA
    ):
        found.append(f"area off by {exact:.2%}, and the mesh's by {meshed:.2%}")
    if ours["seconds"] > TIMES * peer["seconds"] + MORE_SECONDS:
        found.append(f"{ours['seconds']:.1f} s against {peer['seconds']:.1f} s")
    if ours["triangles"] > TRIANGLES * peer["triangles"] + MORE_TRIANGLES:
        found.append(f"{ours['triangles']:,} triangles against {peer['triangles']:,}")
    return found


class Trial:
    """A process with Blender and the peer. One that dies or overruns is replaced."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._process = seconds, None

    def ask(self, job: str, *arguments: Any) -> Figures:
        try:
            if self._process is None:
                context = multiprocessing.get_context("spawn")
                self._pipe, other = context.Pipe()
                self._process = context.Process(target=_serve, args=(other,))
                self._process.start()
                other.close()
                self._pipe.recv()
            self._pipe.send((job, arguments))
            if self._pipe.poll(self._seconds):
                return self._pipe.recv()
            cause = f"not done after {self._seconds:.0f} s"
        except (EOFError, OSError):
            cause = "crashed"
        self.stop()
        return {"error": cause}

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def _serve(pipe: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Blender and the kernel both chatter
    import sweep_figures

    sweep_figures.start()
    pipe.send(None)
    while True:
        job, arguments = pipe.recv()
        try:
            pipe.send(getattr(sweep_figures, job)(*arguments))
        except Exception as error:
            pipe.send({"error": f"{type(error).__name__}: {error}"})


def sweep(paths: list[Path], options: argparse.Namespace) -> Iterator[Figures]:
    trials: SimpleQueue[Trial] = SimpleQueue()
    for _ in range(options.jobs):
        trials.put(Trial(options.seconds))

    def judge(path: Path) -> Figures:
        trial = trials.get()
        try:
            if options.without_pcurves:
                copy = options.without_pcurves / f"{path.stem}.step"
                if not copy.exists() and "error" in trial.ask("rewritten", path, copy):
                    copy = path
                path = copy
            peer = trial.ask("of_peer", path)
            ours = trial.ask("of_ours", path, MENU if options.menu else {})
            if ours.get("folded"):
                peer |= trial.ask("peer_folds", path)
            return {"file": path.name, "short": shortfalls(ours, peer), "ours": ours, "peer": peer}
        finally:
            trials.put(trial)

    pool = ThreadPoolExecutor(options.jobs)
    try:
        yield from pool.map(judge, paths)
    finally:
        pool.shutdown(cancel_futures=True)
        while not trials.empty():
            trials.get().stop()


def summary(rows: list[Figures]) -> str:
    def total(side: str, key: str) -> float:
        return sum(row[side].get(key, 0) for row in rows)

    short = sum(bool(row["short"]) for row in rows)
    failed = sum("error" in row["peer"] or row["peer"]["unmeshed"] > 0 for row in rows)
    return (
        f"{short:,} of {len(rows):,} files fall short; Open CASCADE's mesher loses faces in "
        f"{failed:,}. {total('ours', 'rough'):,} of {total('ours', 'faces'):,} faces are rough. "
        f"{total('ours', 'seconds'):.0f} s against {total('peer', 'seconds'):.0f} s, and "
        f"{total('ours', 'triangles'):,} triangles against {total('peer', 'triangles'):,}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py sweep", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="folders, or single files")
    parser.add_argument(
        "--menu", action="store_true", help="with the settings that menus start with"
    )
    parser.add_argument("--seconds", type=float, default=120, help="for one file (default 120)")
    parser.add_argument("--jobs", type=int, default=1, help="files at a time (default 1)")
    parser.add_argument("--figures", type=Path, help="write all figures here, a JSON line a file")
    parser.add_argument(
        "--without-pcurves",
        type=Path,
        metavar="FOLDER",
        help="try copies instead, which the kernel writes into this folder without pcurves",
    )
    options = parser.parse_args()
    found = (p for given in options.folders for p in [given, *sorted(given.rglob("*"))])
    paths = [path for path in found if path.suffix.lower() in SUFFIXES and path.is_file()]
    if not paths:
        parser.error(f"there is no STEP or IGES file in {', '.join(map(str, options.folders))}")
    if options.without_pcurves:
        options.without_pcurves.mkdir(parents=True, exist_ok=True)
    rows = []
    with (options.figures or Path(os.devnull)).open("w", buffering=1) as figures:
        for row in sweep(paths, options):
            rows.append(row)
            print(json.dumps(row), file=figures)
            if row["short"]:
                print(f"{row['file']}: {'; '.join(row['short'])}", flush=True)
    print(summary(rows))
    return int(any(row["short"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
