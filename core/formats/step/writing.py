"""A STEP file: one product, its units, and its solids and open shells."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...arrays import EPSILON, Ints
from ...errors import RtbError
from ...limits import MAX_CONTROL_POINTS, MAX_STEP_DEGREE
from ...patchwork.gaps import weld_gaps
from ...patchwork.surface import Surface
from ..text import listed
from .brep import Brep, find_brep, without_slivers
from .entities import REAL, Entities, aggregate, string
from .faces import add_faces

_METRIC = {"um": ".MICRO.", "mm": ".MILLI.", "cm": ".CENTI.", "m": "$", "km": ".KILO."}
_IMPERIAL = {"in": ("INCH", 25.4), "ft": ("FOOT", 304.8), "mi": ("MILE", 1609344.0)}  # in mm
STEP_UNITS = (*_METRIC, *_IMPERIAL)
_TIME = "1970-01-01T00:00:00"  # so that equal surfaces give equal files
_ACCURACY = 1e-8  # of the model's size: points nearer than this are declared the same


def write_step(surface: Surface, name: str, unit: str) -> Iterator[bytes]:
    _check(surface, unit)
    surface = without_slivers(surface)
    brep = find_brep(surface)
    entities = Entities()
    reach = float(np.abs(surface.extent).max())
    gap = float(weld_gaps(surface).max())
    uncertainty = max(_ACCURACY * surface.size, 2 * gap, 256 * EPSILON * reach)
    context = _add_context(entities, unit, uncertainty)
    solids, sheets = _add_shells(entities, add_faces(entities, surface, brep), brep)
    _add_product(entities, string(name), _add_shape(entities, solids, sheets, context))
    yield (
        "ISO-10303-21;\nHEADER;\n"
        "FILE_DESCRIPTION(('Polynomial B-spline faces'),'2;1');\n"
        f"FILE_NAME({string(name)},'{_TIME}',(''),(''),"
        "'RTB Patches','RTB Patches','');\n"
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));\n"
        "ENDSEC;\nDATA;\n"
    ).encode()
    yield from entities.drain()
    yield b"ENDSEC;\nEND-ISO-10303-21;\n"


def _check(surface: Surface, unit: str) -> None:
    if unit not in STEP_UNITS:
        raise RtbError(
            f"the unit must be one of {listed(STEP_UNITS, len(STEP_UNITS))}, not {unit!r}"
        )
    if surface.is_rational:
        raise RtbError(
            "STEP output takes polynomial patches, and these are rational; convert them first, "
            "or keep them rational in a .json, .bv or .vtu file"
        )
    degree = int(surface.degrees.max())
    if degree > MAX_STEP_DEGREE:
        raise RtbError(
            f"degree {degree} is above {MAX_STEP_DEGREE}, the limit for STEP; "
            "convert to a lower degree"
        )
    if 3 * ((surface.degrees + 1) ** 2).sum() > MAX_CONTROL_POINTS:
        raise RtbError(f"its faces take more than the limit of {MAX_CONTROL_POINTS:,} points")


def _add_context(entities: Entities, unit: str, uncertainty: float) -> str:
    add = entities.add
    length = add(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({_METRIC.get(unit, '.MILLI.')},.METRE.))")
    if unit in _IMPERIAL:
        name, millimetres = _IMPERIAL[unit]
        measure = add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({millimetres}),{length})")
        exponents = add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
        length = add(
            f"(CONVERSION_BASED_UNIT('{name}',{measure})LENGTH_UNIT()NAMED_UNIT({exponents}))"
        )
    angle = add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
    solid_angle = add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
    accuracy = add(
        f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({REAL % uncertainty}),{length},"
        "'distance_accuracy_value','')"
    )
    return add(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy}))\n"
        f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))"
        "REPRESENTATION_CONTEXT('','3D'))"
    )


def _add_shells(entities: Entities, faces: Ints, brep: Brep) -> tuple[list[str], list[str]]:
    """References to the solids, and to the surface models of the open shells."""
    add = entities.add
    ends = np.cumsum(np.bincount(brep.shells))[:-1]
    by_shell = np.split(faces[np.argsort(brep.shells, kind="stable")], ends)
    shells = []
    for closed, members in zip(brep.closed, by_shell, strict=True):
        references = aggregate(map("#{}".format, members.ravel().tolist()))
        shells.append(add(f"{'CLOSED' if closed else 'OPEN'}_SHELL('',{references})"))
    voids = defaultdict(list)
    for cavity in np.flatnonzero(brep.containers >= 0):
        turned = add(f"ORIENTED_CLOSED_SHELL('',*,{shells[cavity]},.F.)")
        voids[brep.containers[cavity]].append(turned)
    solids = [
        add(f"BREP_WITH_VOIDS('',{shells[outer]},{aggregate(voids[outer])})")
        if outer in voids
        else add(f"MANIFOLD_SOLID_BREP('',{shells[outer]})")
        for outer in np.flatnonzero(brep.closed & (brep.containers < 0))
    ]
    sheets = [
        add(f"SHELL_BASED_SURFACE_MODEL('',({shells[shell]}))")
        for shell in np.flatnonzero(~brep.closed)
    ]
    return solids, sheets


def _add_shape(entities: Entities, solids: list[str], sheets: list[str], context: str) -> str:
    add = entities.add
    origin = add("CARTESIAN_POINT('',(0.,0.,0.))")
    z, x = add("DIRECTION('',(0.,0.,1.))"), add("DIRECTION('',(1.,0.,0.))")
    frame = add(f"AXIS2_PLACEMENT_3D('',{origin},{z},{x})")
    parts = [
        add(f"{kind}_SHAPE_REPRESENTATION('',{aggregate([frame, *items])},{context})")
        for kind, items in (("ADVANCED_BREP", solids), ("MANIFOLD_SURFACE", sheets))
        if items
    ]
    if len(parts) == 1:
        return parts[0]
    # No kind of representation may hold both solids and open shells.
    whole = add(f"SHAPE_REPRESENTATION('',({frame}),{context})")
    for part in parts:
        add(f"SHAPE_REPRESENTATION_RELATIONSHIP('','',{whole},{part})")
    return whole


def _add_product(entities: Entities, name: str, shape: str) -> None:
    add = entities.add
    application = add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')")
    add(
        "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,"
        f"{application})"
    )
    discipline = add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
    product = add(f"PRODUCT({name},{name},'',({discipline}))")
    add(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))")
    formation = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    stage = add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')")
    definition = add(f"PRODUCT_DEFINITION('design','',{formation},{stage})")
    defined_shape = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({defined_shape},{shape})")
