# stored/ holds the first step of this case, in format 1. Every release must read and resume it: never regenerate it.
version: 1
geometry: {type: aggregate, grains: 2}
phases:
  Al: {material: aluminium}
grains:
  orientations: {type: bunge, unit: degrees, values: [[10, 20, 30], [23, 37, 71]]}
load:
  steps:
    - {duration: 2, rows: 2, dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]], P: [[x, x, x], [x, 0, x], [x, x, 0]]}
    - {duration: 2, rows: 2, dot_F: [[-1e-3, 0, 0], [0, x, 0], [0, 0, x]], P: [[x, x, x], [x, 0, x], [x, x, 0]]}
