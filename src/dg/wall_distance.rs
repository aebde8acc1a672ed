//! The distance to the nearest wall.

use eddyline_kernels::Pack;

use super::{Field, Space};
use crate::mesh::BoundaryDistance;

/// The distance where there is no wall. Its powers up to the tenth are finite.
const FAR: f64 = 1e30;

/// The distance of each node to the boundaries whose index `is_wall`, or to their periodic images. Empty lanes hold 1.
pub fn wall_distance(space: &Space, is_wall: impl Fn(usize) -> bool) -> Field {
    let (walls, mut field) = (BoundaryDistance::new(&space.mesh, is_wall), space.field(1));
    space.batches.each(field.all(), |batch, values, _| {
        values.fill(Pack::splat(1.0));
        for (lane, cell) in space.layout.lanes(batch) {
            let positions = space.mesh.sample(cell, &space.basis.rule.points);
            values.iter_mut().zip(positions).for_each(|(value, at)| value[lane] = walls.distance(at).min(FAR));
        }
    });
    field
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;
    use std::sync::Arc;

    use eddyline_kernels::Isa;

    use super::*;
    use crate::dg::testing::{space, unit_box};
    use crate::mesh::{CylinderDomain, Mesh, Point, Span};
    use crate::parallel::testing::on_ranks;

    fn largest_error(space: &Space, is_wall: impl Fn(usize) -> bool, exact: impl Fn(Point) -> f64) -> f64 {
        let field = wall_distance(space, is_wall);
        let errors = space.layout.own_cells().into_iter().flat_map(|(cell, slot)| {
            let nodes = space.mesh.sample(cell, &space.basis.rule.points).into_iter().zip(field.batch(slot.batch));
            nodes.map(|(at, value)| (value[slot.lane] - exact(at)).abs()).collect::<Vec<_>>()
        });
        errors.max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn the_distance_to_a_cylinder_is_the_radial_gap() {
        for span in [None, Some(Span { cells: 2, length: 1.0, stretch: 0.0 })] {
            let (cells, size, centre) = ([8, 6], [6.0, 4.0], [2.0, 2.0]);
            let shape = CylinderDomain { cells, size, centre, diameter: 1.0, span, periodic: true, order: 8 };
            let mut mesh = Mesh::from_cylinder(&shape).unwrap();
            mesh.rotate_cells(1);
            let space = space(mesh, 3);
            let named = |index: usize, name: &str| space.mesh.boundaries[index] == name;
            let radial = |[x, y, _]: Point| (x - 2.0).hypot(y - 2.0) - 0.5;
            assert!(largest_error(&space, |index| named(index, "cylinder"), radial) < 1e-7);
            let is_wall = |index: usize| named(index, "cylinder") || named(index, "walls");
            assert!(largest_error(&space, is_wall, |at| radial(at).min(at[1]).min(4.0 - at[1])) < 1e-7);
        }
    }

    #[test]
    fn the_distance_to_a_sphere_is_found_from_either_side() {
        let shell = |[x, y, z]: Point| {
            let length = (x - 0.5).hypot(z - 0.5 + 0.3 * (x - 0.5)).hypot(1.0);
            [x - 0.5, 1.0, z - 0.5 + 0.3 * (x - 0.5)].map(|c| c * (1.0 + y) / length)
        };
        let space = space(unit_box(&[3, 2, 3], [false; 3], 0.0).mapped(8, shell), 3);
        let exact = |[x, y, z]: Point| 0.5 - (x.hypot(y).hypot(z) - 1.5).abs();
        assert!(largest_error(&space, |index| space.mesh.boundaries[index].contains('y'), exact) < 1e-7);
    }

    #[test]
    fn periodic_images_count_on_any_number_of_ranks() {
        let floor = |x: f64| 0.1 * (TAU * x).sin();
        let sheared = |[x, y, z]: Point| [x + 2.5 * y, y + (1.0 - y) * floor(x), z];
        let mesh = Arc::new(unit_box(&[8, 3], [true, false, false], 0.0).mapped(8, sheared));
        let searched = |[x, y, _]: Point| {
            let to = |s: f64| (s - x).hypot(floor(s) - y);
            let best = |around: f64, width: f64| {
                (-200..=200).map(|i| around + width * f64::from(i) / 200.0).min_by(|&a, &b| to(a).total_cmp(&to(b)))
            };
            to([1.0, 1e-2, 1e-4].into_iter().try_fold(x, best).unwrap())
        };
        let on_floor = |index: usize| index == 0;
        let whole = wall_distance(&Space::new(Arc::clone(&mesh), 2, Isa::best()), on_floor);
        on_ranks(3, |world| {
            let space = Space::distributed(world, Arc::clone(&mesh), 2, Isa::best());
            assert!(largest_error(&space, on_floor, searched) < 1e-7);
            let own = wall_distance(&space, on_floor);
            assert!(own.iter().zip(whole.batch(world.rank)).all(|(own, whole)| own.lanes == whole.lanes));
        });
    }

    #[test]
    fn without_walls_the_distance_is_large_and_finite() {
        let field = wall_distance(&space(unit_box(&[3, 1], [false; 3], 0.0), 2), |_| false);
        assert!(field.iter().all(|pack| pack.lanes == [FAR, FAR, FAR, 1.0, 1.0, 1.0, 1.0, 1.0]));
    }
}
