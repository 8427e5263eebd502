"""What scripts can rely on: names, signatures, flags and properties, as plain data.

Run with a release on the path, it prints that release's record, as in data/release_0_1.
"""

import argparse
import dataclasses
import inspect
import json
from contextlib import suppress
from unittest import mock

import bpy
import rtb
import rtb.core
from rtb.core.cli import main


def plain(value):
    return json.loads(json.dumps(value, default=lambda other: getattr(other, "__name__", "?")))


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = {
            "required": parameter.default is parameter.empty and "VAR" not in parameter.kind.name
        }
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts["place"] = "any" if "VAR" in parameter.kind.name else place
        if parameter.default is not parameter.empty:
            facts["default"] = parameter.default
        yield f"{name}({parameter.name})", facts


def exports(prefix, module):
    for name in module.__all__:
        item, path = getattr(module, name), f"{prefix}.{name}"
        yield path, {}
        if not inspect.isclass(item):
            yield from parameters(path, item)
        elif issubclass(item, Exception):
            yield path, {"choices": [base.__name__ for base in item.__mro__]}
        else:
            yield from parameters(path, item)
            for member in {*dir(item), *(field.name for field in dataclasses.fields(item))}:
                if not member.startswith("_"):
                    yield f"{path}.{member}", {}
                    if callable(method := getattr(item, member, None)):
                        yield from parameters(f"{path}.{member}", method)


def flags(prefix, parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, command in action.choices.items():
                yield from flags(f"{prefix} {name}", command)
            continue
        for flag in action.option_strings or [action.dest]:
            facts = {"required": action.required, "values": action.nargs, "default": action.default}
            yield f"{prefix} {flag}", {**facts, "choices": list(action.choices or ())}


def command_line():
    """The parser that `main` builds, caught as it is about to be used."""
    stop = {"autospec": True, "side_effect": SystemExit(0)}
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", **stop) as used,
        suppress(SystemExit),
    ):
        main([])
    return used.call_args.args[0]


def properties(prefix, rna):
    yield prefix, {}
    for item in rna.properties:
        if item.identifier != "rna_type":
            facts = {"type": item.type}
            if item.type == "ENUM":  # Files store a choice by its number.
                facts["choices"] = [f"{each.identifier}={each.value}" for each in item.enum_items]
            if item.type in ("INT", "FLOAT"):
                facts["range"] = item.hard_min, item.hard_max
            if getattr(item, "is_array", False):
                facts["default"] = list(item.default_array)
            elif hasattr(item, "default"):
                facts["default"] = item.default
            yield f"{prefix}.{item.identifier}", facts


def interface():
    rtb.register()
    try:
        found = [*exports("core", rtb.core), *exports("api", bpy.context.scene.rtb.api)]
        found += flags("rtb", command_line())
        for name in dir(bpy.ops.rtb):
            found += properties(f"ops.{name}", getattr(bpy.ops.rtb, name).get_rna_type())
        for owner in ("Scene", "Mesh"):
            group = getattr(bpy.types, owner).bl_rna.properties["rtb"].fixed_type
            found += properties(f"{owner}.rtb", group)
        return plain(dict(found))
    finally:
        rtb.unregister()


if __name__ == "__main__":
    rows = (
        f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in sorted(interface().items())
    )
    print("{\n" + ",\n".join(rows) + "\n}")
