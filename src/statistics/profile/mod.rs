//! The moments in time along straight lines, averaged over the homogeneous directions.

mod rows;
mod stencil;
pub mod table;
pub mod thickness;

use rayon::prelude::*;

use self::rows::{FluidSegment, RowPlacer};
use self::stencil::{SourceMeans, Stencil, Stencils};
use super::averages::{TimeMoments, record};
use super::geometry::{Homogeneity, Isometry};
use crate::flow::{Condition, Flow, vector_at};
use crate::mesh::{Point, PointLocator};
use crate::vector::{difference, distance, dot, norm, subtract_scaled};

/// A line that a case names.
#[derive(Clone, Debug)]
pub struct ProfileLine {
    pub name: String,
    pub ends: [Point; 2],
}

/// The moments at one point of a line.
pub struct ProfileRow {
    pub position: Point,
    /// From the start of the line.
    pub distance: f64,
    /// A Cartesian [`record`].
    pub record: Vec<f64>,
}

/// The wall at an end of a line.
#[derive(Clone, Copy)]
pub struct ProfileWall {
    pub position: Point,
    /// The unit normal into the fluid.
    pub normal: Point,
    /// The mean wall stress, and the r.m.s. of its fluctuations.
    pub stress: Point,
    pub stress_rms: f64,
    pub velocity: Point,
}

pub struct Profile {
    pub rows: Vec<ProfileRow>,
    /// The first wall, if the line's part in the fluid starts or ends on one.
    pub wall: Option<ProfileWall>,
}

/// The same point on each copy of a line, with the map that led there.
type Images = Vec<(Isometry, Stencil)>;

struct PlannedLine {
    ends: [Point; 2],
    /// The parameter t of each row, from 0 at the first end to 1 at the second.
    rows: Vec<(f64, Images)>,
    /// The parameter, the normal and the boundary of the wall.
    wall: Option<((f64, Point, usize), Images)>,
}

/// Where the rows of some lines take their values from. Every rank must make the same calls on it.
pub struct ProfileSampler<'a> {
    flow: &'a Flow,
    stencils: Stencils<'a>,
    lines: Vec<PlannedLine>,
}

impl<'a> ProfileSampler<'a> {
    /// With a `mirror`, each line is also averaged with its image.
    pub fn new(flow: &'a Flow, homogeneity: &Homogeneity, mirror: Option<Isometry>, lines: &[[Point; 2]]) -> Self {
        let mesh = &flow.space.mesh;
        let (locator, (followed, shifts)) = (PointLocator::new(mesh.clone()), homogeneity.split_by_mesh_lines(mesh));
        let (mut stencils, settings) = (Stencils::new(flow, followed), &flow.settings);
        let mut plan = |&ends: &[Point; 2]| {
            let own = FluidSegment::new(&locator, settings, ends, None);
            let mut maps = homogeneity.copies(mesh, &shifts, ends[0]);
            maps.extend(mirror.iter().flat_map(|mirror| maps.iter().map(|map| map.then(mirror))).collect::<Vec<_>>());
            let parameters = RowPlacer { flow, sheets: &stencils.sheets }.parameters(&own);
            let trace = |map: &Isometry| {
                let copy = FluidSegment::new(&locator, settings, ends.map(|end| map.apply(end)), Some(&own));
                (parameters.iter().map(|&t| copy.locate(mesh, &own, t)).collect::<Vec<_>>(), copy)
            };
            let copies: Vec<_> = maps.par_iter().map(trace).collect();
            let mut images = |row: usize| -> Images {
                let places = maps.iter().zip(&copies).filter_map(|(&map, (places, _))| Some((map, places[row]?)));
                places.map(|(map, (cell, reference))| (map, stencils.at(cell, reference))).collect()
            };
            let rows = (0..parameters.len())
                .map(|row| (parameters[row], images(row)))
                .filter(|row| !row.1.is_empty())
                .collect();
            let wall = own.walls.iter().enumerate().find_map(|(end, wall)| Some((end, (*wall)?))).map(|(end, wall)| {
                let feet = maps.iter().zip(&copies).filter_map(|(&map, (_, copy))| Some((map, copy.walls[end]?)));
                let images = feet.map(|(map, foot)| (map, stencils.on_wall(foot.cell, foot.face, foot.reference)));
                ((wall.t, mesh.inward_normal(wall.cell, wall.face, wall.reference), wall.boundary), images.collect())
            });
            PlannedLine { ends, rows, wall }
        };
        let lines = lines.iter().map(&mut plan).collect();
        Self { flow, stencils, lines }
    }

    /// The profile along each line. A wall's velocity is its mean over these `times`.
    pub fn evaluate(&self, moments: &TimeMoments, times: &[f64]) -> Vec<Profile> {
        let means = self.stencils.means(moments);
        let profile = |line: &PlannedLine| {
            let [from, to] = line.ends;
            let position = |t: f64| subtract_scaled(from, t, difference(from, to));
            let row = |(t, images): &(f64, Images)| ProfileRow {
                position: position(*t),
                distance: t * distance(from, to),
                record: mean(images, &means),
            };
            let wall =
                line.wall.as_ref().filter(|wall| !wall.1.is_empty()).map(|&((t, normal, boundary), ref images)| {
                    let (record, mut velocity) = (mean(images, &means), [0.0; 3]);
                    if let Condition::Wall(given) = &self.flow.settings.boundaries[boundary] {
                        let share = -1.0 / times.len() as f64;
                        times.iter().for_each(|&time| {
                            velocity = subtract_scaled(velocity, share, vector_at(given, position(t), time))
                        });
                    }
                    let (stress, variances) =
                        (record::vector(&record, record::VELOCITY), record::vector(&record, record::COVARIANCE));
                    let stress = subtract_scaled(stress, dot(stress, normal) / norm(normal), normal);
                    ProfileWall {
                        position: position(t),
                        normal,
                        stress,
                        stress_rms: variances.iter().sum::<f64>().max(0.0).sqrt(),
                        velocity,
                    }
                });
            Profile { rows: line.rows.iter().map(row).collect(), wall }
        };
        self.lines.iter().map(profile).collect()
    }
}

/// The moments over all images of a point, each turned back to it.
fn mean(images: &Images, means: &SourceMeans) -> Vec<f64> {
    let mut sums = Vec::new();
    for (map, stencil) in images {
        let mut record = means.interpolate(stencil);
        record::project(&mut record, map.columns);
        if images.len() == 1 {
            return record;
        }
        record::add_products(&mut record, 1.0);
        sums.resize(record.len(), 0.0);
        sums.iter_mut().zip(record).for_each(|(sum, value)| *sum += value / images.len() as f64);
    }
    record::add_products(&mut sums, -1.0);
    sums
}
