# A rate-independent aluminium polycrystal in uniaxial tension, to 2 %. Units are Pa, m and s.
version: 1
model: {rate_independent: true}
geometry: {type: voronoi, size: [1e-4, 1e-4, 1e-4], cells: [8, 8, 8], grains: 8, seed: 1}
phases:
  Al: {material: aluminium}
grains:
  orientations: {type: random, seed: 1}
load:
  steps:
    - duration: 20
      rows: 40
      dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P: [[x, x, x], [x, 0, x], [x, x, 0]]
