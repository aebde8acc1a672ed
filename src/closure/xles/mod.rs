//! XLES: a stack of boxes carries an ODT line, whose box means are those of the DG field.
//!
//! The lines hold the two components across them. `doc/coupling.md` has the equations of a step.

mod advection;
mod boxes;
mod column;
mod layer;
mod multilevel;
mod observer;
mod report;
mod requirements;
mod routes;
mod scalars;
mod shape;
mod spline;
mod stacks;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;
use std::sync::Arc;

use eddyline_kernels::Pack;

use self::boxes::Boxes;
use self::layer::Layer;
use self::observer::Observer;
use self::report::Planes;
pub use self::requirements::memory;
use self::stacks::Stacks;
use super::{Grids, OdtSettings};
use crate::archive::Archive;
use crate::dg::{DiffusionAxes, Field, Space};
use crate::flow::{
    self, Condition, FineField, IncrementModel, Initial, LineDiagnostics, Observation, PlaneMeans, ResolvedForcing,
    ScalarClosure, StationLine, UnsuitableCase, WallLaw, WallModel,
};
use crate::mesh::{ChordEnd, ChordSheet};
use crate::moments::MeanAndSquare;

/// Above this share of eddies whose rate passed its bound, the rate is noticeably short.
const MOST_OVER_BOUND: f64 = 0.05;

pub struct Xles {
    boxes: Boxes,
    layers: Vec<Layer>,
    diffusion_axes: DiffusionAxes,
    scalar_axes: [bool; 3],
    stands_alone: bool,
    law: WallLaw,
    /// The viscous decay rate of the shortest wave on the tallest boxes, where the flow is fastest.
    box_damping: f64,
    last_step: f64,
    /// All eddies so far, and those whose rate passed its bound.
    eddies: [f64; 2],
    /// In a plane channel.
    planes: Option<Planes>,
    observer: Option<Observer>,
}

impl Xles {
    pub fn new(settings: &OdtSettings, space: &Arc<Space>, flow: &flow::Settings) -> Result<Self, UnsuitableCase> {
        let law = requirements::check(settings, space, flow)?;
        let end = |boundary: usize| match flow.boundaries[boundary] {
            Condition::Wall(_) => ChordEnd::Wall,
            Condition::Symmetry => ChordEnd::Slip,
            Condition::Velocity(_) | Condition::Outflow(_) => ChordEnd::Open,
        };
        let first_ends: &[ChordEnd] = match settings.grids {
            Grids::Walls | Grids::Alone => &[ChordEnd::Wall],
            Grids::All => &[ChordEnd::Wall, ChordEnd::Slip, ChordEnd::Loop],
        };
        let sheets = space.mesh.sheets(first_ends, end);
        if sheets.is_empty() {
            return Err(requirements::without_stacks(settings.grids));
        }
        let mut boxes = Boxes::new(space, &sheets);
        let (diffusion_axes, scalar_axes) = (diffusion_axes(&boxes, &sheets), scalar_axes(&boxes, &sheets));

        let (mut layers, mut first_batch) = (Vec::new(), 0);
        for sheet in sheets {
            let (has_wall, axis) = (sheet.ends[0] == ChordEnd::Wall, sheet.chords[0][0].axis());
            let stacks = Stacks::new(space, sheet);
            let is_closed = |boundary| end(boundary) != ChordEnd::Open;
            let mut layer = Layer::new(settings, &law, &flow.scalars, &mut boxes, stacks, first_batch, is_closed);
            layer.scalars.drivers.shares_diffusion = scalar_axes[axis];
            layer.shares_diffusion = diffusion_axes.iter().all(|axes| axes[axis]);
            if has_wall && matches!(flow.initial, Initial::Turbulent { .. } | Initial::Field(_)) {
                layer.start_from(&law);
            }
            first_batch += layer.stacks.layout.all_batches;
            layers.push(layer);
        }
        let tallest = |layer: &Layer| layer.stacks.edges.windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max);
        let tallest_cell = layers.iter().map(tallest).fold(f64::MAX, f64::min);
        Ok(Self {
            diffusion_axes,
            scalar_axes,
            stands_alone: settings.grids == Grids::Alone,
            observer: None,
            law,
            box_damping: law.viscosity * (PI * space.basis.nodes_1d() as f64 / tallest_cell).powi(2),
            last_step: 1.0,
            eddies: [0.0; 2],
            planes: space.mesh.as_channel().filter(|_| layers[0].column.grid.walls() == 2).map(|_| Planes::default()),
            boxes,
            layers,
        })
    }
}

/// Along an axis that has stacks in every cell, the lines take over the diffusion of whatever they have a part of,
/// as long as each component keeps an axis.
fn diffusion_axes(boxes: &Boxes, sheets: &[ChordSheet]) -> DiffusionAxes {
    let mut axes = [[true; 3]; 3];
    for (axis, left_out) in complete_axes(boxes, sheets) {
        let mut fewer = axes;
        fewer.iter_mut().zip(left_out).for_each(|(axes, is_left_out)| axes[axis] = is_left_out);
        if fewer.iter().all(|axes| axes.contains(&true)) {
            axes = fewer;
        }
    }
    axes
}

/// The lines take over the scalars' diffusion along the first such axis on which they meet no boundary but walls.
fn scalar_axes(boxes: &Boxes, sheets: &[ChordSheet]) -> [bool; 3] {
    let is_closed = |axis: usize| {
        let mut along = sheets.iter().filter(|sheet| sheet.chords[0][0].axis() == axis);
        along.all(|sheet| matches!(sheet.ends, [ChordEnd::Wall, ChordEnd::Wall] | [ChordEnd::Loop, _]))
    };
    let owned = complete_axes(boxes, sheets).map(|(axis, _)| axis).find(|&axis| is_closed(axis));
    [0, 1, 2].map(|axis| Some(axis) != owned)
}

/// Each axis that has stacks in every cell, with the Cartesian components that their lines have no part of.
fn complete_axes(boxes: &Boxes, sheets: &[ChordSheet]) -> impl Iterator<Item = (usize, [bool; 3])> {
    let passes = |sheet: &ChordSheet| sheet.chords.concat().into_iter().map(|frame| frame.axis());
    sheets.iter().map(|sheet| sheet.chords[0][0].axis()).filter_map(move |axis| {
        let keeps_to_axis = |sheet| passes(sheet).all(|own| own == axis) || passes(sheet).all(|own| own != axis);
        Some((axis, boxes.left_out(axis).filter(|_| sheets.iter().all(keeps_to_axis))?))
    })
}

impl ScalarClosure for Xles {
    fn diffusion_axes(&self) -> [bool; 3] {
        self.scalar_axes
    }

    fn set_source(&mut self, scalar: usize, source: &Field) {
        if !self.layers[0].scalars.drivers.settings[scalar].source.is_zero() {
            self.boxes.average_scalar(source);
            self.layers.iter_mut().for_each(|layer| layer.set_source(&mut self.boxes, scalar));
        }
    }

    fn increment(&mut self, scalar: usize, increment: &mut Field, walls: &mut Field) {
        for (index, layer) in self.layers.iter_mut().enumerate() {
            layer.hand_over(&self.boxes, scalar, self.last_step, [increment, walls], index == 0);
        }
    }

    fn synchronise_scalar(&mut self, scalar: usize, values: &Field, is_start: bool) {
        self.boxes.average_scalar(values);
        self.layers.iter_mut().for_each(|layer| layer.synchronise_scalar(&mut self.boxes, scalar, is_start));
    }
}

impl WallModel for Xles {
    fn wall_stress(&mut self, faces: &mut Field) {
        faces.fill(Pack::zero());
        for layer in &mut self.layers {
            layer.routes.add_to_walls(&self.boxes, &mut layer.wall_impulses, self.last_step.recip(), faces);
        }
    }
}

impl IncrementModel for Xles {
    fn diffusion_axes(&self) -> DiffusionAxes {
        self.diffusion_axes
    }

    /// If the lines damp a mode by the factor R in a step, convection is stable for (1 + R) / 2 of its usual step.
    fn stable_dt_fraction(&self, dt: f64) -> f64 {
        (1.0 + (-self.box_damping * dt).exp()) / 2.0
    }

    fn advance(&mut self, resolved: &ResolvedForcing, increment: &mut Field) {
        self.boxes.average_force(resolved);
        for (index, layer) in self.layers.iter_mut().enumerate() {
            let observer = self.observer.as_mut().filter(|_| index == 0);
            let observer = observer.and_then(|observer| observer.begin(layer, resolved).then_some(observer));
            let [eddies, over_bound] = layer.advance(&mut self.boxes, resolved, observer);
            layer.routes.scatter(&self.boxes, &mut layer.means, increment, index == 0);
            self.eddies = [self.eddies[0] + eddies, self.eddies[1] + over_bound];
        }
        self.last_step = resolved.dt;
    }

    fn synchronise(&mut self, velocity: &Field) {
        self.boxes.average_velocity(velocity);
        self.layers.iter_mut().for_each(|layer| layer.synchronise(&mut self.boxes));
        self.planes.iter_mut().for_each(|planes| planes.is_current = false);
    }

    fn stands_alone(&self) -> bool {
        self.stands_alone
    }

    fn scalar_closure(&mut self) -> &mut dyn ScalarClosure {
        self
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        for (index, Layer { stacks, velocity, wall_impulses, advection, scalars, .. }) in
            self.layers.iter_mut().enumerate()
        {
            archive.field(&format!("lines.{index}.velocity"), &stacks.layout.cells, velocity);
            archive.field(&format!("lines.{index}.wall_impulse"), &stacks.layout.cells, wall_impulses);
            if !scalars.drivers.settings.is_empty() {
                archive.field(&format!("lines.{index}.scalars"), &stacks.layout.cells, &mut scalars.values);
            }
            if advection::drifts(stacks.sheet.ends) {
                archive.field(&format!("lines.{index}.drift"), &stacks.layout.cells, &mut advection.drift);
            }
        }
        archive.value("lines.last_step", &mut self.last_step);
        archive.value("lines.eddies", &mut self.eddies);
        if let Some(planes) = &mut self.planes {
            planes.update(&self.layers[0], self.last_step);
            archive.checked("lines.planes", &mut planes.means, |a, b| {
                (a.heights.len(), a.moments.len()) == (b.heights.len(), b.moments.len())
            });
        }
    }
}

impl LineDiagnostics for Xles {
    fn observe_from(&mut self, time: f64) -> Option<Observation> {
        self.planes.as_ref()?;
        Some(self.observer.insert(Observer::new(&self.layers[0], &self.law, time)).blank.clone())
    }

    fn observation(&mut self) -> Option<Observation> {
        self.observer.as_mut()?.finish(&self.layers[0], self.last_step)
    }

    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        Some(self.planes.as_mut()?.update(&self.layers[0], self.last_step))
    }

    fn station_lines(&self, stations: &[f64]) -> Option<Vec<StationLine>> {
        let on_walls = self.layers.iter().filter(|layer| layer.column.grid.walls() > 0).count();
        report::station_lines(&self.boxes.space, self.layers.first().filter(|_| on_walls == 1)?, stations)
    }

    fn station_moments(&self, station_lines: &[StationLine], moments: &mut [MeanAndSquare]) {
        report::station_moments(&self.layers[0], station_lines, moments);
    }

    fn fine_field(&self) -> Option<FineField> {
        report::fine_field(&self.boxes.space, &self.layers, self.planes.is_some() && self.layers.len() == 1)
    }

    fn line_power(&self, wave_numbers: &[f64]) -> Option<Vec<f64>> {
        report::line_power(&self.layers, wave_numbers)
    }

    fn warnings(&self) -> Vec<String> {
        let [eddies, over_bound] = self.eddies;
        let warning = format!(
            "{:.0}% of the ODT eddies had a rate above the bound of their sampling, so there were too few: the flow is \
             far more vigorous than its forcing suggests",
            100.0 * over_bound / eddies
        );
        (over_bound > MOST_OVER_BOUND * eddies).then_some(warning).into_iter().collect()
    }
}
