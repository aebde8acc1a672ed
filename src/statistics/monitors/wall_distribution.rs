//! c_f, c_p, and each scalar's flux and value along the walls of any mesh, averaged along the span.

use eddyline_kernels::add_scaled;

use super::wall_surface::{on_face, wall_surface};
use crate::archive::Archive;
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, FlowFrame, ForcingSettings, SAME_DIRECTION, vector_at};
use crate::mesh::{Link, RotationAxis};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::sampling::{WallLoads, sorted_groups, tangent};
use crate::statistics::table::{ResultTable, TableKind};
use crate::text::number;
use crate::vector::{dot, norm};

/// Nodes share a coordinate if they differ by less than this fraction of the mesh's extent along it.
const SAME_PLACE: f64 = 1e-8;
/// A mean bulk velocity is the flow's speed if it is more than this fraction of the root-mean-square speed.
const SIGNIFICANT_BULK: f64 = 0.1;

pub struct WallDistribution {
    /// This rank's nodes on the walls.
    nodes: Vec<SurfaceNode>,
    /// The reference speed of the coefficients, if the case gives one for its forces.
    given_speed: Option<f64>,
    /// The axes of the table's x and y. They are the coordinate axes, unless the flow is periodic and does not lie in the
    /// x-y plane.
    frame: FlowFrame,
    /// The axis of a round flow along it. The table's y is then the radius.
    axis: Option<RotationAxis>,
    is_averaged: bool,
    /// The time integral of [`WallLoads::loads`].
    loads: Field,
    /// Each scalar's name, and the time integral of its flux and its value on each boundary face.
    scalars: Vec<(String, Field)>,
}

/// Two values at a place on a wall, in the form that ranks send.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct WallSample {
    boundary: u64,
    x: f64,
    y: f64,
    normal: [f64; 3],
    area: f64,
    values: [f64; 2],
}

impl Monitor for WallDistribution {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (space, scalars) = (&setup.flow.space, setup.flow.scalars.each.iter());
        let zeros = |width: usize| Field::zeros(space.layout.boundary_faces.len(), width);
        let frame = setup.flow.frame;
        let axis = setup.geometry.homogeneity.axis.filter(|axis| dot(axis.direction, frame.streamwise()).abs() > 0.5);
        let is_upright = frame.0[2][2].abs() == 1.0 || space.mesh.periods.is_empty() && axis.is_none();
        Some(Self {
            frame: if is_upright && axis.is_none() { FlowFrame::CARTESIAN } else { frame },
            axis,
            nodes: setup.walls.nodes.clone(),
            given_speed: setup.settings.body.as_ref().map(|body| body.speed),
            is_averaged: setup.start.is_some(),
            loads: surface::zero_loads(space),
            scalars: scalars.map(|scalar| (scalar.settings.name.clone(), zeros(scalar.walls.width()))).collect(),
        })
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        add_scaled(&mut self.loads, weight, &walls.loads);
        for ((_, integral), scalar) in self.scalars.iter_mut().zip(&flow.scalars.each) {
            add_scaled(integral, weight, &scalar.walls);
        }
    }

    fn checkpoint_averages(&mut self, space: &Space, archive: &mut Archive) {
        if self.is_averaged {
            let faces = space.layout.boundary_numbers();
            archive.field("integral.loads", &faces, &mut self.loads);
            for (name, integral) in &mut self.scalars {
                archive.field(&format!("integral.scalar.{name}.faces"), &faces, integral);
            }
        }
    }

    /// Only the root rank gets any rows.
    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let (space, duration) = (&*flow.space, conclusion.duration);
        if !(0..space.mesh.boundaries.len()).any(|boundary| flow.settings.is_wall(boundary)) {
            return;
        }
        let speed = self.given_speed.unwrap_or_else(|| reference_speed(flow, conclusion));
        let coefficients = |node: &SurfaceNode| {
            let (friction, pressure) = node.load(space.dimension(), &self.loads);
            [dot(tangent(&flow.frame, node.normal), friction), pressure]
                .map(|load| load / duration / (0.5 * speed * speed))
        };
        let row = |WallSample { boundary, x, y, values: [cf, cp], .. }| {
            (vec![space.mesh.boundaries[boundary as usize].clone()], vec![x, y, cf, cp])
        };
        let rows = self.spanwise_means(space, coefficients).into_iter().map(row);
        let mut table = ResultTable::named(TableKind::Wall, &["boundary", "x", "y", "cf", "cp"], rows);
        for (name, integrals) in &self.scalars {
            table.columns.extend(["flux", "value"].map(|part| format!("{name}_{part}")));
            let means = self.spanwise_means(space, |node| node.pair(integrals).map(|integral| integral / duration));
            table.rows.iter_mut().zip(means).for_each(|((_, row), mean)| row.extend(mean.values));
        }
        conclusion.results.tables.push(table);
        if let Some(moments) = &conclusion.moments {
            conclusion.results.walls = wall_surface(flow, &self.nodes, (&self.loads, &self.scalars, duration), moments);
        }
    }
}

impl WallDistribution {
    /// The means of two values over each set of nodes that share their wall, x, y and normal.
    fn spanwise_means(&self, space: &Space, values: impl Fn(&SurfaceNode) -> [f64; 2]) -> Vec<WallSample> {
        let [lower, upper] = self.frame.bounds(&space.mesh);
        let [x_tolerance, y_tolerance] = [0, 1].map(|axis| SAME_PLACE * (upper[axis] - lower[axis]));
        let sample = |node: &SurfaceNode| {
            let ([x, mut y, _], mut normal) =
                (self.frame.components(node.position), self.frame.components(node.normal));
            if let Some(radial) = self.axis.map(|axis| axis.radial(node.position)) {
                // The faces of a round wall differ a little in radius and normal, so only their side counts.
                let faces_flow = normal[0].abs() > 1.0 - SAME_DIRECTION;
                y = norm(radial);
                normal = if faces_flow {
                    [normal[0].signum(), 0.0, 0.0]
                } else {
                    [0.0, dot(node.normal, radial).signum(), 0.0]
                };
            }
            WallSample { boundary: node.boundary as u64, x, y, normal, area: node.area, values: values(node) }
        };
        let samples: Vec<WallSample> = space.world().gather(&self.nodes.iter().map(sample).collect::<Vec<_>>());
        let mut groups = sorted_groups(vec![samples], |sample| sample.boundary as f64, 0.0);
        // The side of a body that has the fluid above it comes first, so that each side plots as one curve.
        groups = sorted_groups(groups, |sample| f64::from(sample.normal[1] > SAME_DIRECTION), 0.0);
        groups = sorted_groups(groups, |sample| sample.x, x_tolerance);
        groups = sorted_groups(
            groups,
            |sample| if self.axis.is_some() && sample.normal[0] == 0.0 { 0.0 } else { sample.y },
            y_tolerance,
        );
        for axis in 0..3 {
            groups = sorted_groups(groups, |sample| sample.normal[axis], SAME_DIRECTION);
        }
        let mean = |group: Vec<WallSample>| {
            let area: f64 = group.iter().map(|sample| sample.area).sum();
            let integral = |which: usize| group.iter().map(|sample| sample.area * sample.values[which]).sum::<f64>();
            WallSample { area, values: [integral(0) / area, integral(1) / area], ..group[0] }
        };
        groups.into_iter().map(mean).collect()
    }
}

/// The speed of the dynamic pressure in c_f and c_p: the bulk velocity if there is one. Otherwise it is the largest speed
/// that a boundary is given, or else the root-mean-square speed, and a note tells it.
fn reference_speed(flow: &Flow, conclusion: &mut Conclusion) -> f64 {
    match flow.settings.forcing {
        ForcingSettings::BulkVelocity(bulk) if norm(bulk) > 0.0 => return norm(bulk),
        _ if flow.has_bulk_velocity() && conclusion.bulk_velocity.abs() > SIGNIFICANT_BULK * conclusion.rms_speed => {
            return conclusion.bulk_velocity;
        }
        _ => {}
    }
    let given = largest_given_speed(flow, &conclusion.sample_times(flow));
    let choices = [(given, "the largest on a boundary"), (conclusion.rms_speed, "the r.m.s. over the volume")];
    let (speed, meaning) = choices
        .into_iter()
        .find(|choice| choice.0 > conclusion.negligible_speed)
        .unwrap_or((1.0, "as the fluid is at rest"));
    conclusion.results.notes.push(format!("cf and cp are on a speed of {}, {meaning}.", number(speed, 6)));
    speed
}

/// The largest speed that a boundary is given at these times. The fastest middle of a face is found first, and then the
/// fastest point of that face, so that the peak of a profile does not depend on the mesh.
fn largest_given_speed(flow: &Flow, times: &[f64]) -> f64 {
    const INTERVALS: u32 = 60;
    let mesh = &*flow.space.mesh;
    let mut fastest = (0.0, None);
    for (cell, face) in (0..mesh.cell_count()).flat_map(|cell| (0..mesh.faces_per_cell()).map(move |face| (cell, face)))
    {
        let Link::Boundary(boundary) = mesh.link(cell, face) else { continue };
        let (Condition::Wall(velocity) | Condition::Velocity(velocity)) = &flow.settings.boundaries[boundary] else {
            continue;
        };
        let middle = mesh.position(cell, on_face(face, [0.5; 2], 0.0));
        for &time in &times[..if velocity.iter().any(Function::is_unsteady) { times.len() } else { 1 }] {
            let speed = norm(vector_at(velocity, middle, time));
            if speed > fastest.0 {
                fastest = (speed, Some((cell, face, velocity, time)));
            }
        }
    }
    let Some((cell, face, velocity, time)) = fastest.1 else { return 0.0 };
    let places = || (0..=INTERVALS).map(|at| f64::from(at) / f64::from(INTERVALS));
    let points = places().flat_map(|first| places().map(move |second| on_face(face, [first, second], 0.0)));
    points.map(|at| norm(vector_at(velocity, mesh.position(cell, at), time))).fold(0.0, f64::max)
}
