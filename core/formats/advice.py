"""What to do with files of kinds that are not read."""

from pathlib import Path

_CAD_SYSTEMS = {
    "Rhino": ".3dm",
    "SolidWorks": ".sldprt .sldasm",
    "Inventor": ".ipt .iam",
    "Fusion": ".f3d .f3z",
    "CATIA": ".catpart .catproduct .3dxml",
    "Creo or NX": ".prt",
    "Creo or Solid Edge": ".asm",
    "Solid Edge": ".par .psm",
    "FreeCAD": ".fcstd .brep .brp",
    "Plasticity": ".plasticity",
    "AutoCAD": ".dwg .dxf",
    "the CAD system that made it": ".x_t .x_b .sat .sab .jt",
}
_ADVICE = {
    **{
        f"export the model from {system} as STEP (.step)": suffixes
        for system, suffixes in _CAD_SYSTEMS.items()
    },
    "unpack it first": ".gz .zip .7z .rar",
    "save it from ParaView or VTK as one .vtu file": ".vtk .vtp .pvtu .vtm .vtkhdf",
    "mesh it in Gmsh, and save a .msh file": ".geo",
}


def advice_on(path: Path) -> str | None:
    # Creo numbers its versions: part.prt.3
    suffix = (Path(path.stem) if path.suffix[1:].isdigit() else path).suffix.lower()
    return next((advice for advice, known in _ADVICE.items() if suffix in known.split()), None)
