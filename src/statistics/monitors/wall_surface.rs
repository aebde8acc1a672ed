//! The means on the walls as a surface, for viewing.

use eddyline_kernels::basis::equispaced_points;

use crate::dg::Field;
use crate::flow::Flow;
use crate::statistics::averages::TimeMoments;
use crate::statistics::averages::record::{COVARIANCE, MODELLED};
use crate::statistics::results::WallSurface;
use crate::statistics::sampling::shape_values;
use crate::statistics::sampling::surface::SurfaceNode;
use crate::vector::{difference, dot, norm, subtract_scaled};

/// `loads` and each scalar's field are integrals over the `duration`. `nodes` lists the nodes of one face after another.
/// Only the root rank gets any faces.
pub fn wall_surface(
    flow: &Flow,
    nodes: &[SurfaceNode],
    (loads, scalars, duration): (&Field, &[(String, Field)], f64),
    moments: &TimeMoments,
) -> WallSurface {
    let (space, mesh) = (&*flow.space, &*flow.space.mesh);
    let mut arrays = [("wall_shear", 3), ("wall_shear_rms", 1), ("pressure", 1), ("y_plus", 1), ("boundary", 1)]
        .map(|(name, components)| (name.to_owned(), components))
        .to_vec();
    arrays.extend(scalars.iter().flat_map(|(name, _)| ["flux", "value"].map(|part| (format!("{name}_{part}"), 1))));
    let (degree, along) = (space.degree.max(mesh.order), space.dimension() - 1);
    let line = equispaced_points(degree + 1);
    let places: Vec<[f64; 2]> = (0..line.len().pow(along as u32))
        .map(|at| [at % line.len(), at / line.len()].map(|index| line[index]))
        .collect();
    let shapes: Vec<_> = places.iter().map(|place| shape_values(space, &place[..along])).collect();

    let mut values = Vec::new();
    for nodes in nodes.chunks_exact(space.basis.face_points) {
        let (cell, face) = nodes[0].cell_face(space);
        // The stress, its variance, the pressure, the distance of the nearest node, and the scalars.
        let at_node = |(point, node): (usize, &SurfaceNode)| -> Vec<f64> {
            let (friction, pressure) = node.load(space.dimension(), loads);
            let shear =
                subtract_scaled(friction, dot(friction, node.normal), node.normal).map(|integral| integral / duration);
            let variance = node.records(&moments.walls, MODELLED).skip(COVARIANCE).take(3).sum();
            let (points, n) = (&space.basis.rule.points, space.basis.nodes_1d());
            let behind = on_face(face, [points[point % n], points[point / n]], points[0]);
            let height = dot(difference(node.position, mesh.position(cell, behind)), node.normal);
            let scalars = scalars.iter().flat_map(|(_, field)| node.pair(field).map(|integral| integral / duration));
            shear.into_iter().chain([variance, pressure / duration, height]).chain(scalars).collect()
        };
        let nodal: Vec<_> = nodes.iter().enumerate().map(at_node).collect();
        for (&place, shapes) in places.iter().zip(&shapes) {
            let value = |at: usize| nodal.iter().zip(shapes).map(|(node, shape)| node[at] * shape).sum::<f64>();
            let shear = [0, 1, 2].map(value);
            values.extend(mesh.position(cell, on_face(face, place, 0.0)).into_iter().chain(shear));
            values.extend([
                value(3).max(0.0).sqrt(),
                value(4),
                value(5) * norm(shear).sqrt() / flow.settings.viscosity,
            ]);
            values.extend([nodes[0].boundary as f64].into_iter().chain((6..nodal[0].len()).map(value)));
        }
    }
    WallSurface { degree, arrays, values: space.world().gather(&values) }
}

/// The reference point that has these coordinates along a face, and this distance from it.
pub fn on_face(face: usize, [first, second]: [f64; 2], distance: f64) -> [f64; 3] {
    let across = if face.is_multiple_of(2) { distance } else { 1.0 - distance };
    [[across, first, second], [first, across, second], [first, second, across]][face / 2]
}
