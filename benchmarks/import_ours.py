"""Imports the files that are named into Blender, with the menu's settings. Prints JSON."""

import argparse
import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from typing import Any

import bpy
import rtb
from memory import megabytes_now
from rtb.rtb_addon.settings import for_menus


def imported(path: Path) -> float:
    bpy.ops.wm.read_homefile(use_empty=True)
    start = perf_counter()
    bpy.ops.rtb.import_cad(filepath=str(path), **for_menus({}))
    return perf_counter() - start


def saved_megabytes() -> float:
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "model.blend")
        bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=False, copy=True)
        return path.stat().st_size / 1e6


def strip() -> None:
    """Leave the same meshes without our data."""
    bpy.data.batch_remove(bpy.data.texts)
    for mesh in bpy.data.meshes:
        mesh.property_unset("rtb")


def kilobytes_a_copy(count: int) -> float:
    part, collection = max(bpy.data.objects, key=lambda o: bool(o.data)), bpy.context.collection
    bpy.context.view_layer.update()
    before = megabytes_now(os.getpid(), children=False)
    for _ in range(count):
        collection.objects.link(part.copy())
    bpy.context.view_layer.update()
    return 1000 * (megabytes_now(os.getpid(), children=False) - before) / count


def main() -> dict[str, Any]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--warm", action="store_true", help="start the processes beforehand")
    parser.add_argument("--save", action="store_true", help="measure the .blend file")
    parser.add_argument("--copies", type=int, default=0, help="measure so many linked copies")
    parser.add_argument("--plain", action="store_true", help="copy it without our data")
    arguments = parser.parse_args()
    rtb.register()
    figures: dict[str, Any] = {"empty": megabytes_now(os.getpid())}
    if arguments.warm:
        imported(max(arguments.paths, key=lambda path: path.stat().st_size))
    start = process_time()
    figures["seconds"] = [imported(path) for path in arguments.paths]
    figures["own_seconds"] = process_time() - start
    reports = [json.loads(mesh.rtb["result"]["report"]) for mesh in bpy.data.meshes]
    figures["parts"] = len(reports)
    figures["missing"] = sum(report["skipped_faces"] for report in reports)
    figures["missing"] += sum(obj.get("rtb_lost_faces", 0) for obj in bpy.data.objects)
    if arguments.save:
        figures["saved"] = saved_megabytes()
    if arguments.save or arguments.plain:
        strip()
        figures["saved_plain"] = saved_megabytes() if arguments.save else 0
    if arguments.copies:
        figures["copy"] = kilobytes_a_copy(arguments.copies)
    return figures


if __name__ == "__main__":
    print("\n" + json.dumps(main()), flush=True)
