"""Write a periodic Voronoi polycrystal of aluminium, and its loading, as the input files of DAMASK_grid."""

from __future__ import annotations

import argparse
import base64
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hcplast.io.generate import nearest_seeds

EDGE = 1e-4  # of the cubic cell, in metres

LOAD = """\
# Uniaxial tension along x at 1e-3 per second, to 2 %. An x marks a component that the other tensor sets.
solver: {mechanical: spectral_basic}
loadstep:
  - boundary_conditions:
      mechanical:
        dot_F: [[1.0e-3, 0, 0], [0, x, 0], [0, 0, x]]
        P: [[x, x, x], [x, 0, x], [x, x, 0]]
    discretization: {t: 2.0, N: 10}  # yield, in finer rows
  - boundary_conditions:
      mechanical:
        dot_F: [[1.0e-3, 0, 0], [0, x, 0], [0, 0, x]]
        P: [[x, x, x], [x, 0, x], [x, x, 0]]
    discretization: {t: 18.0, N: 18}
"""

PHASE = """\
# Aluminium with the parameters of DAMASK's example, in Pa and seconds. O is a unit quaternion, scalar first.
homogenization:
  SX:
    N_constituents: 1
    mechanical: {type: pass}
phase:
  Aluminium:
    lattice: cF
    mechanical:
      elastic: {type: Hooke, C_11: 106.75e+9, C_12: 60.41e+9, C_44: 28.34e+9}
      plastic:
        type: phenopowerlaw
        N_sl: [12]
        dot_gamma_0_sl: [1.0e-3]
        n_sl: [20]
        a_sl: [2.25]
        xi_0_sl: [31.0e+6]
        xi_inf_sl: [63.0e+6]
        h_0_sl-sl: [75.0e+6]
        h_sl-sl: [1, 1, 1.4, 1.4, 1.4, 1.4, 1.4]
material:
"""


def grid_file(grains: NDArray[np.intp], voxels: int) -> str:
    """A .vti file in the encoding that DAMASK writes: inline base64 of zlib blocks, after a table of their sizes."""
    raw = grains.astype("<i8").tobytes(order="F")
    block = zlib.compress(raw)
    sizes = np.array([1, len(raw), len(raw), len(block)], "<u4").tobytes()
    extent, spacing = f"0 {voxels} " * 3, f"{EDGE / voxels!r} " * 3
    return f"""\
<?xml version="1.0"?>
<VTKFile type="ImageData" version="0.1" byte_order="LittleEndian" header_type="UInt32" \
compressor="vtkZLibDataCompressor">
  <ImageData WholeExtent="{extent.strip()}" Origin="0 0 0" Spacing="{spacing.strip()}">
    <Piece Extent="{extent.strip()}">
      <CellData>
        <DataArray type="Int64" Name="material" format="binary">
          {base64.b64encode(sizes).decode()}{base64.b64encode(block).decode()}
        </DataArray>
      </CellData>
    </Piece>
  </ImageData>
</VTKFile>
"""


def material_file(quaternions: NDArray[np.float64]) -> str:
    """One material for each grain."""
    return PHASE + "".join(
        "  - homogenization: SX\n"
        "    constituents:\n"
        f"      - {{phase: Aluminium, v: 1.0, O: [{', '.join(f'{q:.12f}' for q in quaternion)}]}}\n"
        for quaternion in quaternions
    )


def generate(folder: Path, voxels: int, grains: int, seed: int) -> None:
    """The same seed and number of grains give the same polycrystal at every resolution."""
    rng = np.random.default_rng(seed)
    seeds = rng.random((grains, 3))
    # Normalised Gaussian quaternions are uniform over the rotations. DAMASK wants the scalar part positive.
    quaternions = rng.normal(size=(grains, 4))
    quaternions /= np.copysign(np.linalg.norm(quaternions, axis=1), quaternions[:, 0])[:, None]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "grid.vti").write_text(grid_file(nearest_seeds(seeds, np.ones(3), (voxels,) * 3), voxels))
    (folder / "material.yaml").write_text(material_file(quaternions))
    (folder / "load.yaml").write_text(LOAD)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write grid.vti, material.yaml and load.yaml")
    parser.add_argument("--voxels", type=int, default=12, help="along each edge (%(default)s)")
    parser.add_argument("--grains", type=int, default=16, help="(%(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="(%(default)s)")
    options = parser.parse_args()
    if min(options.voxels, options.grains) < 1 or options.seed < 0:
        parser.error("--voxels and --grains must be positive, and --seed not negative")
    generate(**vars(options))
