//! XLES: a stack of boxes that stands on a wall carries an ODT line, whose box means are those of the DG field.
//!
//! The lines hold the two components across them. `doc/coupling.md` has the equations of a step.

mod advection;
mod boxes;
mod column;
mod layer;
mod report;
mod requirements;
mod routes;
mod shape;
mod stacks;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;
use std::sync::Arc;

use eddyline_kernels::Pack;

use self::boxes::Boxes;
use self::layer::Layer;
use self::report::Planes;
pub use self::requirements::memory;
use self::stacks::{End, Stacks};
use super::OdtSettings;
use crate::archive::Archive;
use crate::dg::{Axes, Field, Space};
use crate::flow::{self, Closure, Condition, FineField, Initial, PlaneMeans, Resolved, Section, Unsuitable};
use crate::mesh::Sheet;

/// Above this share of eddies whose rate passed its bound, the rate is noticeably short.
const MOST_OVER_BOUND: f64 = 0.05;

pub struct Xles {
    boxes: Boxes,
    layers: Vec<Layer>,
    diffusion_axes: Axes,
    /// The viscous decay rate of the shortest wave on the tallest boxes, where the flow is fastest.
    box_damping: f64,
    last_step: f64,
    /// All eddies so far, and those whose rate passed its bound.
    eddies: [f64; 2],
    /// In a plane channel.
    planes: Option<Planes>,
}

impl Xles {
    pub fn new(settings: &OdtSettings, space: &Arc<Space>, flow: &flow::Settings) -> Result<Self, Unsuitable> {
        let law = requirements::check(settings, space, flow)?;
        let end = |boundary: usize| match flow.boundaries[boundary] {
            Condition::Wall(_) => End::Wall,
            Condition::Symmetry => End::Slip,
            Condition::Velocity(_) | Condition::Outflow(_) => End::Open,
        };
        let sheets = space.mesh.sheets(|boundary| end(boundary) as u8);
        let mut boxes = Boxes::new(space, &sheets);
        let keeps_to_axis = |sheet: &Sheet, axis: usize| {
            sheet.chords.iter().flatten().all(|frame| frame.axis() == axis)
                || sheet.chords.iter().flatten().all(|frame| frame.axis() != axis)
        };
        let left_out = [0, 1, 2]
            .map(|axis| boxes.left_out(axis).filter(|_| sheets.iter().all(|sheet| keeps_to_axis(sheet, axis))));

        let (mut layers, mut first_batch) = (Vec::new(), 0);
        for sheet in sheets {
            let (far_end, axis) = (end(sheet.far_boundary), sheet.chords[0][0].axis());
            let stacks = Stacks::new(space, sheet, far_end);
            let mut layer =
                Layer::new(settings, &law, &mut boxes, stacks, first_batch, |boundary| end(boundary) != End::Open);
            layer.shares_diffusion = left_out[axis].is_none();
            if let Initial::Turbulent { .. } | Initial::Field(_) = flow.initial {
                layer.start_from(&law);
            }
            first_batch += layer.stacks.layout.all_batches;
            layers.push(layer);
        }
        let tallest = |layer: &Layer| layer.stacks.edges.windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max);
        let tallest_cell = layers.iter().map(tallest).fold(f64::MAX, f64::min);
        Ok(Self {
            diffusion_axes: [0, 1, 2].map(|component| {
                left_out.map(|components| components.is_none_or(|is_left_out| is_left_out[component]))
            }),
            box_damping: law.viscosity * (PI * space.basis.line() as f64 / tallest_cell).powi(2),
            last_step: 1.0,
            eddies: [0.0; 2],
            planes: space
                .mesh
                .as_channel()
                .filter(|_| layers[0].stacks.far_end == End::Wall)
                .map(|_| Planes::default()),
            boxes,
            layers,
        })
    }
}

impl Closure for Xles {
    fn owns_walls(&self) -> bool {
        true
    }

    /// Along an axis that has stacks in every cell, the lines take over the diffusion of whatever they have a part of.
    fn diffusion_axes(&self) -> Axes {
        self.diffusion_axes
    }

    fn has_increment(&self) -> bool {
        true
    }

    /// If the lines damp a mode by the factor R in a step, convection is stable for (1 + R) / 2 of its usual step.
    fn stable_share(&self, dt: f64) -> f64 {
        (1.0 + (-self.box_damping * dt).exp()) / 2.0
    }

    fn advance(&mut self, resolved: &Resolved, increment: &mut Field) {
        self.boxes.average(resolved);
        for (index, layer) in self.layers.iter_mut().enumerate() {
            let [eddies, over_bound] = layer.advance(&mut self.boxes, resolved);
            layer.routes.scatter(&self.boxes, &mut layer.means, increment, index == 0);
            self.eddies = [self.eddies[0] + eddies, self.eddies[1] + over_bound];
        }
        self.planes.iter_mut().for_each(|planes| planes.is_current = false);
        self.last_step = resolved.dt;
    }

    fn wall_stress(&mut self, faces: &mut Field) {
        faces.fill(Pack::zero());
        for layer in &mut self.layers {
            layer.routes.add_to_walls(&self.boxes, &mut layer.wall_impulses, self.last_step.recip(), faces);
        }
    }

    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        Some(self.planes.as_mut()?.update(&self.layers[0], self.last_step))
    }

    fn sections(&self, stations: &[f64]) -> Option<Vec<Section>> {
        report::sections(&self.boxes.space, self.layers.first().filter(|_| self.layers.len() == 1)?, stations)
    }

    fn section_moments(&self, sections: &[Section], moments: &mut [[f64; 2]]) {
        report::section_moments(&self.layers[0], sections, moments);
    }

    fn fine_field(&self) -> Option<FineField> {
        report::fine_field(&self.boxes.space, &self.layers, self.planes.is_some())
    }

    fn keep(&mut self, archive: &mut Archive) {
        for (index, Layer { stacks, velocity, wall_impulses, .. }) in self.layers.iter_mut().enumerate() {
            archive.field(&format!("lines.{index}.velocity"), &stacks.layout.cells, velocity);
            archive.field(&format!("lines.{index}.wall_impulse"), &stacks.layout.cells, wall_impulses);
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
