use std::f64::consts::PI;

use approx::assert_relative_eq;
use eddyline_kernels::basis::equispaced_points;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::vector::{difference, distance};

fn shape(cells: &[usize], periodic: [bool; 3]) -> BoxDomain {
    BoxDomain {
        cells: cells.to_vec(),
        origin: [1.0, -1.0, 0.5],
        size: [3.0, 2.0, 5.0],
        stretch: [0.0, 1.5, 0.0],
        periodic,
    }
}

/// The unit box under a map, in cells of the given order.
fn mapped(cells: &[usize], order: usize, map: impl Fn(Point) -> Point) -> Mesh {
    let unit = BoxDomain { origin: [0.0; 3], size: [1.0; 3], stretch: [0.0; 3], ..shape(cells, [false; 3]) };
    let straight = Mesh::from_box(&unit);
    let nodes = (0..straight.cell_count()).flat_map(|cell| straight.sample(cell, &equispaced_points(order + 1)));
    Mesh { order, nodes: nodes.map(map).collect(), structured: None, ..straight.clone() }
}

/// Half an annulus between the radii 1 and 1 + `width`.
fn annulus(width: f64) -> impl Fn(Point) -> Point {
    move |[r, angle, z]| [(1.0 + width * r) * (PI * angle).cos(), (1.0 + width * r) * (PI * angle).sin(), z]
}

#[test]
fn linked_faces_coincide_up_to_a_period() {
    for cells in [&[3, 2][..], &[1, 1], &[1, 2, 3], &[2, 3, 1]] {
        for pattern in 0..8 {
            let mesh = Mesh::from_box(&shape(cells, [0, 1, 2].map(|axis| pattern >> axis & 1 == 1)));
            let on_face = |cell: usize, face: usize| {
                let mut reference = [0.2, 0.3, 0.4];
                reference[face / 2] = (face % 2) as f64;
                mesh.position(cell, reference)
            };
            for here in 0..mesh.cell_count() {
                for side in 0..mesh.faces_per_cell() {
                    let Link::Cell { cell, face, orientation } = mesh.link(here, side) else { continue };
                    assert_eq!(mesh.link(cell, face), Link::Cell { cell: here, face: side, orientation });
                    if side % 2 == 0 {
                        let period = mesh.periods.iter().find(|period| period.faces.contains(&(here, side)));
                        let gap = difference(on_face(cell, face), on_face(here, side));
                        assert!(distance(gap, period.map_or([0.0; 3], |period| period.shift)) < 1e-14);
                    }
                }
            }
        }
    }
}

#[test]
fn a_stretched_box_has_its_exact_measures() {
    let mesh = Mesh::from_box(&shape(&[2, 4, 1], [true, false, false]));
    assert_eq!(mesh.boundaries, ["ymin", "ymax", "zmin", "zmax"]);
    let measures = mesh.measure();
    let wall_cell = 1.0 - 0.75_f64.tanh() / 1.5_f64.tanh();
    assert_relative_eq!(measures.volume, 30.0, epsilon = 1e-12);
    assert_relative_eq!(measures.boundary_areas[..], [15.0, 15.0, 6.0, 6.0][..], epsilon = 1e-12);
    assert_relative_eq!(measures.shortest_edge, wall_cell, epsilon = 1e-12);
    assert_relative_eq!(measures.worst_aspect_ratio, 5.0 / wall_cell, epsilon = 1e-12);
    assert_relative_eq!(measures.smallest_scaled_jacobian, 1.0, epsilon = 1e-12);
}

#[test]
fn curved_cells_have_the_measures_of_an_annulus() {
    let flat = mapped(&[2, 4], 6, annulus(1.0)).measure();
    let deep = mapped(&[2, 4, 1], 6, annulus(1.0)).measure();
    for measures in [&flat, &deep] {
        assert_relative_eq!(measures.volume, 1.5 * PI, epsilon = 1e-7);
        assert_relative_eq!(measures.boundary_areas[..4], [PI, 2.0 * PI, 1.0, 1.0][..], epsilon = 1e-7);
        assert_relative_eq!(measures.worst_aspect_ratio, PI, epsilon = 1e-7);
    }
    assert_relative_eq!(deep.boundary_areas[5], 1.5 * PI, epsilon = 1e-7);
}

#[test]
fn the_scaled_jacobian_shows_shear_and_inversion() {
    let quality = |map: fn(Point) -> Point| mapped(&[2, 2], 1, map).measure().smallest_scaled_jacobian;
    assert_relative_eq!(quality(|[x, y, z]| [x + y, y, z]), 0.5_f64.sqrt(), epsilon = 1e-12);
    assert_relative_eq!(quality(|[x, y, z]| [-x, y, z]), -1.0, epsilon = 1e-12);
}

#[test]
fn samples_reproduce_a_polynomial_shape_with_the_first_axis_fastest() {
    let map = |[x, y, z]: Point| [x + 0.1 * y * y * z, y + 0.2 * x * x * x, z + 0.1 * x * y];
    let points = [0.1, 0.7];
    for (at, sample) in mapped(&[1, 1, 1], 3, map).sample(0, &points).into_iter().enumerate() {
        assert!(distance(sample, map([0, 1, 2].map(|axis| points[at >> axis & 1]))) < 1e-14);
    }
}

#[test]
fn locating_inverts_the_map_inside_cells_and_on_their_faces() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let meshes = [
        Mesh::from_box(&shape(&[3, 4, 2], [true; 3])),
        mapped(&[2, 3], 1, annulus(1.0)),
        mapped(&[2, 3, 2], 3, annulus(1.0)),
        mapped(&[3, 3], 2, annulus(1e-3)),
    ];
    for mesh in meshes {
        for _ in 0..300 {
            let reference = [(); 3].map(|()| random.random_range(-0.2..1.2_f64).clamp(0.0, 1.0));
            let point = mesh.position(random.random_range(0..mesh.cell_count()), reference);
            let (cell, found) = mesh.locate(point).unwrap();
            assert!(distance(mesh.position(cell, found), point) < 1e-11, "{point:?}");
        }
    }
}

#[test]
fn points_of_the_true_boundary_are_found_and_points_beyond_are_not() {
    let mesh = mapped(&[2, 6], 3, annulus(1.0));
    for angle in equispaced_points(50) {
        for (r, inside) in [(-0.01, false), (0.0, true), (1.0, true), (1.01, false)] {
            assert_eq!(mesh.locate(annulus(1.0)([r, angle, 0.0])).is_some(), inside, "{r}, {angle}");
        }
    }
    assert_eq!(mesh.locate([f64::NAN, 1.5, 0.0]), None);
}
