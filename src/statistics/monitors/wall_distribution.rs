//! c_f, c_p, and each scalar's flux and value along the walls of any mesh, averaged along z.

use eddyline_kernels::add_scaled;

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Flow, ForcingSettings};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::sampling::{SAME_DIRECTION, WallLoads, has_bulk_velocity, wall_shear};
use crate::statistics::table::{ResultTable, TableKind};

/// Nodes share a coordinate if they differ by less than this fraction of the mesh's extent along it.
const SAME_PLACE: f64 = 1e-9;

pub struct WallDistribution {
    /// This rank's nodes on the walls.
    nodes: Vec<SurfaceNode>,
    /// The reference speed of the coefficients, if the case gives one for its forces.
    given_speed: Option<f64>,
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
        Some(Self {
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
        let speed = self.given_speed.unwrap_or_else(|| reference_speed(flow, conclusion));
        let coefficients = |node: &SurfaceNode| {
            let (friction, pressure) = node.load(space.dimension(), &self.loads);
            [wall_shear(node, friction), pressure].map(|load| load / duration / (0.5 * speed * speed))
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
    }
}

impl WallDistribution {
    /// The means of two values over each set of nodes that share their wall, x, y and normal.
    fn spanwise_means(&self, space: &Space, values: impl Fn(&SurfaceNode) -> [f64; 2]) -> Vec<WallSample> {
        let [x_tolerance, y_tolerance] = [0, 1].map(|axis| {
            let along = || space.mesh.nodes.iter().map(|node| node[axis]);
            SAME_PLACE * (along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min))
        });
        let sample = |node: &SurfaceNode| {
            let &SurfaceNode { boundary, position: [x, y, _], normal, area, .. } = node;
            WallSample { boundary: boundary as u64, x, y, normal, area, values: values(node) }
        };
        let samples: Vec<WallSample> = space.world().gather(&self.nodes.iter().map(sample).collect::<Vec<_>>());
        let mut groups = split(vec![samples], |sample| sample.boundary as f64, 0.0);
        // The side of a body that has the fluid above it comes first, so that each side plots as one curve.
        groups = split(groups, |sample| f64::from(sample.normal[1] > SAME_DIRECTION), 0.0);
        groups = split(groups, |sample| sample.x, x_tolerance);
        groups = split(groups, |sample| sample.y, y_tolerance);
        for axis in 0..3 {
            groups = split(groups, |sample| sample.normal[axis], SAME_DIRECTION);
        }
        let mean = |group: Vec<WallSample>| {
            let area: f64 = group.iter().map(|sample| sample.area).sum();
            let integral = |which: usize| group.iter().map(|sample| sample.area * sample.values[which]).sum::<f64>();
            WallSample { area, values: [integral(0) / area, integral(1) / area], ..group[0] }
        };
        groups.into_iter().map(mean).collect()
    }
}

/// The speed of the dynamic pressure in c_f and c_p: the bulk velocity if there is one, and otherwise one.
fn reference_speed(flow: &Flow, &Conclusion { bulk_velocity, negligible_speed, .. }: &Conclusion) -> f64 {
    match flow.settings.forcing {
        ForcingSettings::BulkVelocity(bulk) if bulk != 0.0 => bulk,
        _ if has_bulk_velocity(flow) && bulk_velocity.abs() > negligible_speed => bulk_velocity,
        _ => 1.0,
    }
}

/// Sorts each group by a key, and cuts it wherever the key rises by more than `tolerance`.
fn split(groups: Vec<Vec<WallSample>>, key: impl Fn(&WallSample) -> f64, tolerance: f64) -> Vec<Vec<WallSample>> {
    let mut parts = Vec::new();
    for mut group in groups {
        group.sort_by(|a, b| key(a).total_cmp(&key(b)));
        parts.extend(group.chunk_by(|a, b| key(b) - key(a) <= tolerance).map(<[WallSample]>::to_vec));
    }
    parts
}
