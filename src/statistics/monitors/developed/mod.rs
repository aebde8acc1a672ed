//! A fully developed flow in wall units: a channel or half of one, a pipe, an annulus or a duct.
//!
//! u_τ² is the mean over the walls of the magnitude of each one's mean stress. Velocities are relative to the first wall.

mod across;
mod duct;
mod planes;

use self::across::LineAcross;
use self::planes::PlaneProfile;
use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::{Condition, Flow, ForcingSettings, vector_at};
use crate::mesh::Point;
use crate::statistics::geometry::{Section, SectionShape};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::{WallLoads, WallUnits};
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::{Estimate, Series};
use crate::vector::dot;

const PROFILE_COLUMNS: [&str; 8] =
    ["y", "y_plus", "u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus", "u_plus_uncertainty"];

/// The places in [`DevelopedFlow::series`] of the walls' mean streamwise stress, the bulk velocity and, except in a
/// duct, the centre velocity.
const STRESS: usize = 0;
const BULK: usize = 1;
const CENTRE: usize = 2;
/// A mean stress is that of an oscillation alone if it is below the first of these fractions of the stress's r.m.s., or
/// below the second and within its own interval of zero.
const OSCILLATING: [f64; 2] = [0.02, 0.3];

enum SectionProfile {
    Planes(Box<PlaneProfile>),
    Line(LineAcross),
    Duct,
}

pub struct DevelopedFlow {
    section: Section,
    profile: SectionProfile,
    viscosity: f64,
    /// If the walls may differ: for each part of them, its index in [`WallLoads::parts`] and its share of their area.
    parts: Vec<(usize, f64)>,
    /// A boundary that has a part of the first wall, and points there.
    first_wall: (usize, Vec<Point>),
    /// The present values of `series`. With `parts`, their stresses and the first wall's velocity come last.
    present: Vec<f64>,
    series: Series,
    /// The time integral of the square of the stress in [`DevelopedFlow::stress`].
    square_integral: f64,
}

/// The scales of a profile, as time means.
#[derive(Clone, Copy)]
struct ProfileScales {
    /// ±u_τ², with the sign of the flow relative to the first wall.
    units: WallUnits,
    wall_velocity: f64,
}

/// Says why a flow with walls has no results of a fully developed one.
pub struct UndevelopedFlow(&'static str);

impl Monitor for UndevelopedFlow {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        setup.geometry.section.as_ref().err().filter(|_| setup.walls.area > 0.0).map(|reason| Self(reason))
    }

    fn conclude(&mut self, _: &Flow, conclusion: &mut Conclusion) {
        conclusion.results.notes.push(without_wall_units(self.0));
    }
}

fn without_wall_units(reason: &str) -> String {
    format!("no re_tau or skin_friction: {reason}.")
}

impl Monitor for DevelopedFlow {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (section, walls, flow) = (setup.geometry.section.as_ref().ok()?.clone(), setup.walls, &mut *setup.flow);
        let may_differ = match section.shape {
            SectionShape::Channel => !section.is_folded(),
            SectionShape::HalfChannel | SectionShape::Pipe => false,
            SectionShape::Annulus => true,
            SectionShape::Duct => flow.scalars.force.is_some(),
        };
        let parts =
            walls.parts.iter().enumerate().filter(|(_, part)| part.area > 0.0 && (may_differ || !walls.are_at_rest));
        let parts: Vec<_> = parts.map(|(index, part)| (index, part.area / walls.area)).collect();
        let boundary = walls.parts.iter().step_by(2).position(|part| part.area > 0.0).unwrap_or(0);
        let facets = flow.space.mesh.facets().into_iter();
        let on_first =
            facets.filter(|facet| facet.boundary == boundary && section.side(facet.centre, facet.normal) == 0);
        let points: Vec<Point> = on_first.map(|facet| facet.centre).collect();
        let profile = match (&section.layers, section.across) {
            (Some(layers), _) => SectionProfile::Planes(Box::new(PlaneProfile::new(flow, &section, layers))),
            (None, Some(ends)) => SectionProfile::Line(LineAcross::new(flow, &section, ends)),
            (None, None) => SectionProfile::Duct,
        };
        let width = CENTRE + usize::from(section.across.is_some()) + parts.len() + parts.len().min(1);
        Some(Self {
            first_wall: (boundary, points.iter().copied().step_by(points.len().div_ceil(64) | 1).collect()),
            viscosity: flow.settings.viscosity,
            present: vec![0.0; width],
            series: Series::new(width),
            square_integral: 0.0,
            section,
            profile,
            parts,
        })
    }

    /// A checkpoint without these averages starts them anew.
    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        let name = match (&self.profile, self.parts.is_empty()) {
            (SectionProfile::Planes(_), true) => "channel.overall",
            (SectionProfile::Duct, true) => "duct",
            _ => "developed",
        };
        if !archive.has(name) {
            return;
        }
        archive.checked(name, &mut self.series, Series::fits);
        if archive.has("developed.square") {
            archive.value("developed.square", &mut self.square_integral);
        }
        match &mut self.profile {
            SectionProfile::Planes(planes) => planes.checkpoint(archive),
            SectionProfile::Line(line) => line.checkpoint(archive),
            SectionProfile::Duct => {}
        }
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        self.measure(flow, walls);
        let stress = self.stress(&self.present);
        self.square_integral += weight * stress * stress;
        // The profile's own series allow for the scatter of the friction.
        let signed = if self.parts.is_empty() { self.present[STRESS] } else { stress };
        let centre = match &mut self.profile {
            SectionProfile::Planes(planes) => Some(planes.add(flow, signed, weight)),
            SectionProfile::Line(line) => Some(line.add(flow, signed, weight)),
            SectionProfile::Duct => None,
        };
        centre.into_iter().for_each(|centre| self.present[CENTRE] = centre);
        self.series.add(weight, &self.present);
    }

    fn history(&self, flow: &mut Flow, walls: &mut WallLoads) -> Vec<(&'static str, f64)> {
        walls.measure(flow);
        let magnitudes = self.parts.iter().map(|&(part, share)| share * walls.parts[part].stress().abs());
        vec![("re_tau", self.re_tau(magnitudes.reduce(|a, b| a + b).unwrap_or(walls.mean_stress())))]
    }

    fn estimates(&self, _: &Flow) -> Vec<(&'static str, Estimate)> {
        self.results(1.0, true, 0.0)
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let (mean, negligible) = (self.series.mean(), conclusion.negligible_speed);
        let section =
            matches!(self.profile, SectionProfile::Duct).then(|| duct::section(flow, &self.section, conclusion));
        let secondary =
            section.iter().flat_map(|table| &table.rows).map(|(_, row)| row[3].hypot(row[4])).fold(0.0, f64::max);
        conclusion.results.tables.extend(section);
        if let Some(reason) = self.lack_of_wall_units(flow, negligible) {
            return conclusion.results.notes.push(without_wall_units(reason));
        }
        let has_bulk = self.relative(&mean, BULK).abs() > 1e3 * negligible || self.parts.is_empty();
        let sign = match self.parts.first() {
            None => mean[STRESS].signum(),
            Some(_) if has_bulk => self.relative(&mean, BULK).signum(),
            Some(_) => mean[mean.len() - 1 - self.parts.len()].signum(),
        };
        let units = WallUnits { stress: sign * self.stress(&mean), viscosity: self.viscosity };
        let scales = ProfileScales { units, wall_velocity: mean[BULK] - self.relative(&mean, BULK) };
        conclusion.wall_units = Some(units);
        let (rows, centre) = match &self.profile {
            SectionProfile::Planes(planes) => (planes.rows(scales), None),
            SectionProfile::Line(line) => line.rows(flow, &self.section, scales, conclusion),
            SectionProfile::Duct => (Vec::new(), None),
        };
        conclusion.add_averages(self.results(sign, has_bulk, centre.map_or(0.0, |centre| centre - mean[CENTRE])));
        if !has_bulk {
            conclusion.results.notes.push("no skin_friction: the bulk velocity is that of the wall.".into());
        }
        if let SectionProfile::Duct = self.profile {
            // The largest of many means has no interval.
            conclusion.add_values(has_bulk.then(|| ("secondary_flow", secondary / self.relative(&mean, BULK).abs())));
        } else {
            conclusion.results.tables.push(ResultTable::new(TableKind::Profiles, &PROFILE_COLUMNS, rows));
        }
    }
}

impl DevelopedFlow {
    /// Sets all of `present` but the centre velocity.
    fn measure(&mut self, flow: &Flow, walls: &WallLoads) {
        (self.present[STRESS], self.present[BULK]) = (walls.mean_stress(), flow.bulk_velocity());
        let ((boundary, points), last) = (&self.first_wall, self.present.len() - 1);
        if let (Condition::Wall(given), false) = (&flow.settings.boundaries[*boundary], self.parts.is_empty()) {
            let speeds =
                points.iter().map(|&point| dot(vector_at(given, point, flow.state.time), flow.frame.streamwise()));
            self.present[last] = speeds.sum::<f64>() / points.len().max(1) as f64;
        }
        for (value, &(part, _)) in self.present[last - self.parts.len()..].iter_mut().zip(&self.parts) {
            *value = walls.parts[part].stress();
        }
    }

    /// Each part's index, share and stress, in a record of the series.
    fn part_stresses<'a>(&'a self, record: &'a [f64]) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        let stresses = &record[record.len() - 1 - self.parts.len()..];
        self.parts.iter().zip(stresses).map(|(&(part, share), &stress)| (part, share, stress))
    }

    /// u_τ².
    fn stress(&self, record: &[f64]) -> f64 {
        let magnitudes = self.part_stresses(record).map(|(_, share, stress)| share * stress.abs());
        magnitudes.reduce(|a, b| a + b).unwrap_or(record[STRESS].abs())
    }

    /// A velocity of a record, relative to the first wall.
    fn relative(&self, record: &[f64], place: usize) -> f64 {
        record[place] - if self.parts.is_empty() { 0.0 } else { record[record.len() - 1] }
    }

    fn re_tau(&self, stress: f64) -> f64 {
        stress.abs().sqrt() * self.section.half_height / self.viscosity
    }

    /// Why the mean flow has no wall units, if it has none. Speeds below `negligible` are round-off.
    fn lack_of_wall_units(&self, flow: &Flow, negligible: f64) -> Option<&'static str> {
        let (mean, stress) = (self.series.mean(), self.series.estimate(|mean| self.stress(mean)));
        let (rms, least) = (
            (self.square_integral / self.series.duration()).sqrt(),
            self.viscosity * negligible / self.section.half_height,
        );
        let [below_first, below_second] = OSCILLATING.map(|fraction| rms > least && stress.value < fraction * rms);
        let is_undriven = matches!(flow.settings.forcing, ForcingSettings::None) && flow.settings.walls_rest();
        if self.series.duration() == 0.0 {
            Some("the checkpoint had no averages of them")
        } else if flow.scalars.force.is_some() && is_undriven {
            Some("only buoyancy drives the flow")
        } else if below_first || below_second && stress.half_width.is_none_or(|half_width| half_width > stress.value) {
            Some("the wall stress oscillates about zero. The phase averages of statistics.period describe such a flow")
        } else if stress.value <= least || self.parts.is_empty() && mean[BULK].abs() <= negligible {
            Some("there is no mean flow along the walls")
        } else if matches!(&self.profile, SectionProfile::Planes(planes) if flow.settings.walls_rest() && planes.is_skewed(negligible))
        {
            Some("the mean flow is not along the direction that drives it")
        } else {
            None
        }
    }

    /// `sign` is that of the flow, and `centre_shift` is added to the centre velocity of the series.
    fn results(&self, sign: f64, has_bulk: bool, centre_shift: f64) -> Vec<(&'static str, Estimate)> {
        let mut results = Vec::new();
        let mut add = |name, value: &dyn Fn(&[f64]) -> f64| results.push((name, self.series.estimate(value)));
        let plus = |mean: &[f64], speed: f64| sign * speed / self.stress(mean).sqrt();
        add("re_tau", &|mean| self.re_tau(self.stress(mean)));
        add("bulk_velocity_plus", &|mean| plus(mean, self.relative(mean, BULK)));
        if self.section.across.is_some() {
            add("centre_velocity_plus", &|mean| plus(mean, self.relative(mean, CENTRE) + centre_shift));
            add("centre_less_bulk_plus", &|mean| plus(mean, mean[CENTRE] + centre_shift - mean[BULK]));
        }
        if has_bulk {
            add("skin_friction", &|mean| {
                let bulk = self.relative(mean, BULK);
                2.0 * sign * self.stress(mean) / (bulk * bulk.abs())
            });
        }
        let names: &[&str] = match self.section.shape {
            SectionShape::Channel if !self.section.is_folded() => &["lower_wall_stress_plus", "upper_wall_stress_plus"],
            SectionShape::Annulus => &["inner_wall_stress_plus", "outer_wall_stress_plus"],
            _ => &[],
        };
        for (side, name) in names.iter().enumerate() {
            add(name, &|mean| {
                let own = self.part_stresses(mean).filter(|own| own.0 % 2 == side);
                let (force, area) =
                    own.fold((0.0, 0.0), |(force, area), (_, share, stress)| (force + share * stress, area + share));
                sign * force / area / self.stress(mean)
            });
        }
        results
    }
}
