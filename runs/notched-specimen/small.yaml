# case.yaml on 18 cells.
# A quarter is solved, in plane strain. The cube orientation has the same planes of symmetry. Units are Pa, m and s.
version: 1
geometry: {type: gmsh, file: small.msh, scale: 1e-3}
phases:
  Al: {material: aluminium}
grains:
  orientations: {type: bunge, unit: degrees, values: [[0, 0, 0]]}
load:
  steps: [{duration: 5, rows: 20}]
  symmetry: [y0, x1]
  conditions:
    - part: y1
      displacement: {y: {times: [0, 5], values: [0, 1e-5]}}
