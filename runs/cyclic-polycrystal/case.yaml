# An aluminium polycrystal, strained to 0.5 % and then through two cycles of ±0.5 %. Units are Pa, m and s.
version: 1
geometry: {type: voronoi, size: [1e-4, 1e-4, 1e-4], cells: [12, 12, 12], grains: 16, seed: 1}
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
    - duration: 10
      rows: 20
      dot_F: [[-1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
    - duration: 10
      rows: 20
      dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
    - duration: 10
      rows: 20
      dot_F: [[-1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
    - duration: 10
      rows: 20
      dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
