# case.yaml with 4 grains, to 0.5 %. Units are Pa, m and s.
version: 1
model: {rate_independent: true}
geometry: {type: voronoi, size: [1e-4, 1e-4, 1e-4], cells: [4, 4, 4], grains: 4, seed: 1}
phases:
  Al: {material: aluminium}
grains:
  orientations: {type: random, seed: 1}
load:
  steps:
    - duration: 5
      rows: 10
      dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
