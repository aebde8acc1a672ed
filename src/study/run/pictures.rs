//! The fields on a plane through the mesh, for the report.

use rayon::prelude::*;

use crate::dg::Field;
use crate::flow::Flow;
use crate::mesh::PointLocator;
use crate::parallel::Reduction;
use crate::report::Picture;

/// Pixels for each node of a plane, and their limit.
const PIXELS_PER_NODE: f64 = 16.0;
const MAX_PIXELS: f64 = 1.5e5;
/// A long run gets more pixels: one for this many of its points times its steps.
const UPDATES_PER_PIXEL: f64 = 2e4;
/// A mean along a periodic axis takes this many planes.
const PLANES: usize = 7;

/// The velocity and then each scalar, of these means if there are any. The plane is normal to z, or to x in a duct.
pub fn pictures(flow: &Flow, means: &[(String, Field)]) -> Vec<Picture> {
    let (space, is_mean) = (&*flow.space, !means.is_empty());
    let mean = |name: &str| means.iter().find(|(other, _)| other == name).map(|(_, field)| field);
    let velocity = mean("velocity").unwrap_or(flow.state.velocity());
    let scalars =
        flow.scalars.each.iter().map(|own| (&own.settings.name, mean(&own.settings.name).unwrap_or(own.values())));
    let scalars: Vec<_> = scalars.collect();
    let is_periodic = |axis: usize| space.mesh.periods.iter().any(|period| period.shift[axis] != 0.0);
    let is_duct = space.dimension() == 3 && is_periodic(0) && !is_periodic(1) && !is_periodic(2);
    let [across, up, normal] = if is_duct { [2, 1, 0] } else { [0, 1, 2] };
    let planes = if is_mean && is_periodic(normal) { PLANES } else { 1 };
    let finder = PointLocator::new(space.mesh.clone());
    let (corner, extent) = (finder.corner(), finder.extent());
    let points = space.point_count() as f64;
    let of_mesh = PIXELS_PER_NODE * points.powf(2.0 / space.dimension() as f64);
    let pixels = of_mesh.max(points * flow.state.step as f64 / UPDATES_PER_PIXEL).min(MAX_PIXELS);
    let aspect = (extent[up] / extent[across]).clamp(0.1, 2.0);
    let size = [pixels / aspect, pixels * aspect].map(|square| square.sqrt().ceil() as usize);

    let width = 3 + scalars.len();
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
            let Some((cell, at)) = finder.locate_inside(point) else { return means.fill(f64::NAN) };
            let values = space
                .evaluate(velocity, cell, at)
                .into_iter()
                .chain(scalars.iter().map(|(_, field)| space.evaluate(field, cell, at)[0]));
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += value / planes as f64);
        }
    });
    space.world().reduce(Reduction::Sum(&mut samples));

    let place = match (space.dimension(), ["x", "y", "z"][normal]) {
        (2, _) => String::new(),
        (_, axis) if planes > 1 => format!(", averaged along {axis}"),
        (_, axis) => format!(", halfway along {axis}"),
    };
    let picture = |name: &str, value: &dyn Fn(&[f64]) -> f64| Picture {
        caption: format!("{name}{place}"),
        values: samples.chunks_exact(width).map(value).collect(),
        motion: Vec::new(),
        size,
        aspect,
    };
    let in_pixels =
        |own: &[f64]| [own[across] * size[0] as f64 / extent[across], -own[up] * size[1] as f64 / extent[up]];
    let speed = picture("Speed and streamlines", &|own| own[0].hypot(own[1]).hypot(own[2]));
    let of_scalars = scalars.iter().zip(3..).map(|((name, _), at)| picture(name, &|own| own[at]));
    [Picture { motion: samples.chunks_exact(width).map(in_pixels).collect(), ..speed }]
        .into_iter()
        .chain(of_scalars)
        .collect()
}
