# case.yaml on 20 cells.
# The plate is a strip in uniaxial strain along [100]. Units are Pa, m, kg and s.
version: 1
model: {rate_independent: true, inertia: true}
geometry: {type: box, size: [1e-3, 5e-5], cells: [20, 1]}
phases:
  Al: {material: aluminium, density: 2700, slip: {hardening: {type: none}}}
grains:
  orientations: {type: bunge, unit: degrees, values: [[0, 0, 0]]}
load:
  steps: [{duration: 1.5e-7, rows: 5}]  # the precursor reaches the free face at 1.59e-7
  symmetry: [x0, y0, y1]
  initial_velocity: {x: -20}
# Slabs of about one cell's transit time damp the ringing behind the fronts.
solver: {adaptive: false, longest_slab: 7.5e-9}
