# An aluminium crystal in uniaxial tension along [123], to 10 %. Units are Pa and s.
version: 1
geometry: {type: point}
phases:
  Al: {material: aluminium}
grains:
  # The first column of the Bunge matrix is the crystal direction along x.
  orientations:
    type: matrix
    maps: sample_to_crystal
    values: [[0.267261, 0.577350, -0.771517, 0.534522, 0.577350, 0.617213, 0.801784, -0.577350, -0.154303]]
load:
  steps:
    - duration: 100
      rows: 200
      dot_F: [[1e-3, 0, 0], [0, x, 0], [0, 0, x]]
      P:     [[x,    x, x], [x, 0, x], [x, x, 0]]
