//! The fields on a plane through the mesh, for the report.

use rayon::prelude::*;

use super::eddy_pictures::InstantSpeed;
use crate::flow::{Flow, FlowFrame};
use crate::mesh::PointLocator;
use crate::parallel::Reduction;
use crate::report::Picture;
use crate::statistics::MeanField;
use crate::vector::{difference, norm};

/// Pixels for each node of a plane, and their limit.
const PIXELS_PER_NODE: f64 = 16.0;
const MAX_PIXELS: f64 = 1.5e5;
/// A long run gets more pixels: one for this many of its points times its steps.
const UPDATES_PER_PIXEL: f64 = 2e4;
/// A mean along a periodic axis takes this many planes.
const PLANES: usize = 7;

/// The velocity and then each scalar, of these means if there are any. The plane is across the span, or across the flow in
/// a duct. After the means of a 3D flow with walls come its eddies, on that plane and near a wall.
pub fn pictures(flow: &Flow, means: &[MeanField]) -> Vec<Picture> {
    let (space, is_mean) = (&*flow.space, !means.is_empty());
    let mean = |name: &str| means.iter().find(|mean| mean.name == name).map(|mean| &mean.values);
    let velocity = mean("velocity").unwrap_or(flow.state.velocity());
    let scalars =
        flow.scalars.each.iter().map(|own| (&own.settings.name, mean(&own.settings.name).unwrap_or(own.values())));
    let scalars: Vec<_> = scalars.collect();
    let frame =
        if space.dimension() == 3 && !space.mesh.periods.is_empty() { flow.frame } else { FlowFrame::CARTESIAN };
    let is_periodic = |axis: usize| norm(space.mesh.along_periods(frame.0[axis])) > 0.5;
    let is_duct = space.dimension() == 3 && is_periodic(0) && !is_periodic(1) && !is_periodic(2);
    let [across, up, normal] = if is_duct { [2, 1, 0] } else { [0, 1, 2] };
    let planes = if is_mean && is_periodic(normal) { PLANES } else { 1 };
    let finder = PointLocator::new(space.mesh.clone());
    let [corner, far_corner] = frame.bounds(&space.mesh);
    let extent = difference(far_corner, corner);
    let has_walls = (0..space.mesh.boundaries.len()).any(|boundary| flow.settings.is_wall(boundary));
    let eddies = (is_mean && has_walls && space.dimension() == 3).then(|| InstantSpeed::new(flow));
    let points = space.point_count() as f64;
    let of_mesh = PIXELS_PER_NODE * points.powf(2.0 / space.dimension() as f64);
    let pixels = of_mesh.max(points * flow.state.step as f64 / UPDATES_PER_PIXEL).min(MAX_PIXELS);
    let aspect = (extent[up] / extent[across]).clamp(0.1, 2.0);
    let size = [pixels / aspect, pixels * aspect].map(|square| square.sqrt().ceil() as usize);

    // The velocity, the scalars, and the present speed on the middle plane.
    let width = 4 + scalars.len();
    let mut samples = vec![0.0; size[0] * size[1] * width];
    samples.par_chunks_mut(width).enumerate().for_each(|(pixel, means)| {
        for plane in 0..planes {
            let mut point = corner;
            for (axis, index, count) in [
                (across, pixel % size[0], size[0]),
                (up, size[1] - 1 - pixel / size[0], size[1]),
                (normal, plane, planes),
            ] {
                point[axis] += extent[axis] * (index as f64 + 0.5) / count as f64;
            }
            let Some((cell, at)) = finder.locate_inside(frame.vector(point)) else { return means.fill(f64::NAN) };
            means[width - 1] +=
                eddies.as_ref().filter(|_| plane == planes / 2).map_or(0.0, |eddies| eddies.at(cell, at));
            let values = frame
                .components(space.evaluate(velocity, cell, at))
                .into_iter()
                .chain(scalars.iter().map(|(_, field)| space.evaluate(field, cell, at)[0]));
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += value / planes as f64);
        }
    });
    space.world().reduce(Reduction::Sum(&mut samples));

    let named = frame.0[normal].iter().position(|component| component.abs() == 1.0);
    let axis = named.map_or(if is_duct { "the flow" } else { "the span" }, |axis| ["x", "y", "z"][axis]);
    let place = match (space.dimension(), axis) {
        (2, _) => String::new(),
        (_, axis) if planes > 1 => format!(", averaged along {axis}"),
        (_, axis) => format!(", halfway along {axis}"),
    };
    let picture = |name: &str, value: &dyn Fn(&[f64]) -> f64| Picture {
        caption: format!("{name}{place}"),
        values: samples.chunks_exact(width).map(value).collect(),
        motion: Vec::new(),
        shows_eddies: false,
        size,
        aspect,
    };
    let in_pixels =
        |own: &[f64]| [own[across] * size[0] as f64 / extent[across], -own[up] * size[1] as f64 / extent[up]];
    let speed = picture("Speed and streamlines", &|own| own[0].hypot(own[1]).hypot(own[2]));
    let of_scalars = scalars.iter().zip(3..).map(|((name, _), at)| picture(name, &|own| own[at]));
    let of_eddies = eddies.iter().flat_map(|eddies| {
        let caption =
            format!("Speed{}, halfway along {axis}", if eddies.has_lines() { " on the ODT lines" } else { "" });
        eddies.near_wall().into_iter().chain([Picture {
            caption,
            shows_eddies: true,
            ..picture("", &|own| own[width - 1])
        }])
    });
    [Picture { motion: samples.chunks_exact(width).map(in_pixels).collect(), ..speed }]
        .into_iter()
        .chain(of_scalars)
        .chain(of_eddies)
        .collect()
}
