use std::f64::consts::PI;

use approx::assert_relative_eq;
use eddyline_kernels::LANES;
use eddyline_kernels::basis::equispaced_points;

use super::*;
use crate::mesh::{Link, Mesh};
use crate::vector::{difference, distance};

fn span(cells: &[usize], length: f64) -> Option<Span> {
    cells.get(2).map(|&cells| Span { cells, length, stretch: 0.7 })
}

fn hill(cells: &[usize]) -> HillDomain {
    HillDomain { cells: cells.to_vec(), size: [9.0, 3.036, 4.5], stretch: [0.8, 1.5, 0.0], order: 4 }
}

fn cylinder(cells: &[usize]) -> CylinderDomain {
    let (size, centre, span) = ([2.2, 0.41], [0.2, 0.2], span(cells, 0.5));
    CylinderDomain { cells: [cells[0], cells[1]], size, centre, diameter: 0.1, span, periodic: false, order: 6 }
}

fn step(cells: &[usize]) -> StepDomain {
    StepDomain {
        cells: [cells[0], cells[1]],
        step_height: 1.0,
        inlet_length: 4.0,
        inlet_height: 2.5,
        outlet_length: 10.0,
        stretch: [1.0, 1.2],
        span: span(cells, 3.0),
    }
}

fn is_rectangular(mesh: &Mesh, cell: usize) -> bool {
    let (nodes, per_edge) = (mesh.cell_nodes(cell), mesh.order + 1);
    let (low, high) = (nodes[0], nodes[nodes.len() - 1]);
    nodes.iter().enumerate().all(|(at, node)| {
        (0..mesh.dimension).all(|axis| {
            let fraction = (at / per_edge.pow(axis as u32) % per_edge) as f64 / mesh.order as f64;
            (low[axis] + fraction * (high[axis] - low[axis]) - node[axis]).abs() < 1e-14
        })
    })
}

/// Meshes of every kind, with counts that divide evenly and counts that do not.
fn family(scale: usize) -> Vec<Mesh> {
    let scaled = |cells: &[usize]| cells.iter().map(|count| scale * count).collect::<Vec<_>>();
    let mut meshes = vec![Mesh::from_hill(&hill(&scaled(&[5, 3]))), Mesh::from_hill(&hill(&scaled(&[4, 2, 1])))];
    for cells in [&[4, 4][..], &[12, 4], &[9, 5], &[10, 6], &[11, 7], &[13, 8], &[5, 4, 1], &[6, 4, 2]] {
        let open = CylinderDomain { size: [3.0, 2.0], centre: [1.0, 0.7], periodic: true, ..cylinder(&scaled(cells)) };
        for shape in [cylinder(&scaled(cells)), open] {
            meshes.push(Mesh::from_cylinder(&CylinderDomain { order: 2, ..shape }).unwrap());
        }
        meshes.push(Mesh::from_step(&step(&scaled(cells))).unwrap());
    }
    meshes
}

#[test]
fn the_hill_passes_through_the_measured_points() {
    let shape = hill(&[1, 1]);
    for (x, height) in [(0, 28), (9, 27), (14, 24), (20, 19), (30, 11), (40, 4), (54, 0), (100, 0)] {
        for x in [-1e-9, 1e-9].map(|offset| f64::from(x) / 28.0 + offset) {
            assert_relative_eq!(28.0 * shape.floor(x), f64::from(height), epsilon = 1e-4);
            assert_relative_eq!(28.0 * shape.floor(9.0 - x), f64::from(height), epsilon = 1e-4);
        }
    }
}

#[test]
fn the_hill_has_the_area_and_wall_length_of_its_spline() {
    let wall: Vec<_> =
        equispaced_points(100_001).iter().map(|s| [9.0 * s, hill(&[1, 1]).floor(9.0 * s), 0.0]).collect();
    let area: f64 = wall.windows(2).map(|ends| (ends[1][0] - ends[0][0]) * (3.036 - ends[0][1])).sum();
    let wall_length: f64 = wall.windows(2).map(|ends| distance(ends[1], ends[0])).sum();
    for (cells, depth) in [(&[32, 3][..], 1.0), (&[32, 2, 2], 4.5)] {
        let mesh = Mesh::from_hill(&hill(cells));
        let measures = mesh.measure();
        assert_eq!(mesh.boundaries, ["ymin", "ymax"]);
        assert_eq!(mesh.periods.len(), cells.len() - 1);
        assert_relative_eq!(measures.volume, depth * area, max_relative = 1e-5);
        assert_relative_eq!(measures.boundary_areas[..], [depth * wall_length, depth * 9.0][..], max_relative = 1e-5);
        assert!(is_rectangular(&mesh, 16));
    }
}

#[test]
fn the_cylinder_has_its_exact_measures() {
    let area = 2.2 * 0.41 - PI * 0.05 * 0.05;
    for (cells, periodic, depth, ends) in
        [(&[12, 4][..], false, 1.0, 0.0), (&[7, 5, 3], false, 0.5, 2.0 * area), (&[8, 4, 1], true, 0.5, 0.0)]
    {
        let shape = CylinderDomain { periodic, ..cylinder(cells) };
        let mesh = Mesh::from_cylinder(&shape).unwrap();
        let measures = mesh.measure();
        let areas = [0.41 * depth, 0.41 * depth, 4.4 * depth + ends, 0.1 * PI * depth];
        assert_eq!(mesh.boundaries, ["inflow", "outflow", "walls", "cylinder"]);
        assert_eq!(mesh.cell_count(), shape.quad_count() * cells.get(2).unwrap_or(&1));
        assert_eq!(mesh.periods.len(), usize::from(periodic));
        assert_relative_eq!(measures.volume, depth * area, max_relative = 1e-9);
        assert_relative_eq!(measures.boundary_areas[..], areas[..], max_relative = 1e-7);
        assert!(measures.smallest_scaled_jacobian > 0.7);
    }
}

#[test]
fn the_step_has_its_exact_measures() {
    for (cells, depth) in [(&[7, 4][..], 1.0), (&[4, 9, 1], 3.0), (&[16, 8, 8], 3.0)] {
        let mesh = Mesh::from_step(&step(cells)).unwrap();
        let measures = mesh.measure();
        let areas = [2.5, 3.5, 15.0, 14.0].map(|length| depth * length);
        assert_eq!(mesh.boundaries, ["inflow", "outflow", "bottom", "top"]);
        assert_eq!(mesh.periods.len(), cells.len() - 2);
        assert_relative_eq!(measures.volume, depth * 45.0, max_relative = 1e-12);
        assert_relative_eq!(measures.boundary_areas[..], areas[..], max_relative = 1e-12);
    }
}

#[test]
fn linked_faces_coincide_up_to_a_period() {
    for mesh in family(1) {
        let on_face = |cell: usize, face: usize| -> Vec<_> {
            let (nodes, per_edge) = (mesh.cell_nodes(cell), mesh.order + 1);
            let is_on = |at: &usize| at / per_edge.pow(face as u32 / 2) % per_edge == face % 2 * mesh.order;
            (0..nodes.len()).filter(is_on).map(|at| nodes[at]).collect()
        };
        for (here, side) in (0..mesh.cell_count()).flat_map(|cell| (0..mesh.faces_per_cell()).map(move |f| (cell, f))) {
            let Link::Cell { cell, face, orientation } = mesh.link(here, side) else { continue };
            let shift = |face| mesh.periods.iter().find(|p| p.faces.contains(&face)).map_or([0.0; 3], |p| p.shift);
            let (expected, there) = (difference(shift((here, side)), shift((cell, face))), on_face(cell, face));
            for (at, node) in on_face(here, side).into_iter().enumerate() {
                let gap = difference(there[orientation.apply(at, mesh.order + 1)], node);
                assert!(distance(gap, expected) < 1e-13);
            }
        }
    }
}

#[test]
fn doubling_the_counts_cuts_every_cell_in_two_along_each_axis() {
    for (coarse, fine) in family(1).into_iter().zip(family(2)) {
        let mut children = vec![0; coarse.cell_count()];
        for cell in 0..fine.cell_count() {
            children[coarse.locate(fine.position(cell, [0.5; 3])).unwrap().0] += 1;
        }
        assert!(children.iter().all(|&count| count == 1 << coarse.dimension), "{children:?}");
    }
}

#[test]
fn at_most_one_batch_mixes_curved_cells_and_rectangles() {
    for cells in [&[12, 4][..], &[9, 5], &[21, 7], &[9, 5, 3], &[10, 4, 4]] {
        let shape = CylinderDomain { order: 2, ..cylinder(cells) };
        let mesh = Mesh::from_cylinder(&shape).unwrap();
        let flags: Vec<_> = (0..mesh.cell_count()).map(|cell| is_rectangular(&mesh, cell)).collect();
        assert!(flags.chunks(LANES).filter(|batch| batch.contains(&true) && batch.contains(&false)).count() <= 1);
        for cell in (0..mesh.cell_count()).filter(|&cell| !flags[cell]) {
            let middle = mesh.position(cell, [0.5; 3]);
            assert!((0..2).all(|axis| (middle[axis] - shape.centre[axis]).abs() < shape.diameter));
        }
    }
}

#[test]
fn graded_cells_start_at_the_given_spacing() {
    for length in [1.5, 20.0, 1e4] {
        let edges = spacing::geometric(0.0, length, 1000, spacing::growth_exponent(length, 1000, 1e-3));
        assert_relative_eq!(edges[1], 1e-3, max_relative = 1e-2);
    }
    assert_eq!(spacing::growth_exponent(0.5, 1000, 1e-3), 0.0);
}
