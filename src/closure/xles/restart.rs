//! The state of an XLES grid in a checkpoint.

use eddyline_kernels::Pack;

use super::grid::XlesGrid;
use super::sizing::LineSizing;
use crate::archive::Archive;
use crate::mesh::{ChordEnd, Mesh};

/// A checkpoint with no sizing has lines that were graded once, from the first estimate of the friction. Unless the
/// mesh was a generated box, that estimate was multiplied by this factor.
const UNSIZED_MARGIN: f64 = 1.5;

impl XlesGrid {
    /// Saves or restores the grid of this index. Lines that were stored with no sizing are restored on their own cells,
    /// and adapt from there, with a hand-over that starts anew.
    pub fn checkpoint(&mut self, index: usize, mesh: &Mesh, archive: &mut Archive) {
        let name = |part: &str| format!("lines.{index}.{part}");
        let (has_sizing, before) = (archive.has(&name("sizing")), (self.sizing.graded_for, self.sizing.sampled_for));
        if has_sizing {
            archive.checked(&name("sizing"), &mut self.sizing, |stored, _| stored.is_within(self.setup.friction_range));
        } else if mesh.structured.as_ref().is_none_or(|block| block.edges.is_none()) {
            self.sizing = LineSizing::new(UNSIZED_MARGIN * self.sizing.sampled_for);
        }
        if before != (self.sizing.graded_for, self.sizing.sampled_for) {
            self.regrid();
        }

        let has_normal_velocity = has_sizing || matches!(self.stacks.sheet.ends[1], ChordEnd::Loop | ChordEnd::Open);
        if !has_normal_velocity {
            self.resolved_normal_velocity.fill(Pack::zero());
        }
        let fields = [
            ("velocity", &mut self.lines.velocity, true),
            ("wall_impulse", &mut self.wall_impulses, true),
            ("scalars", &mut self.lines.scalars, true),
            ("drift", &mut self.resolved_normal_velocity, has_normal_velocity),
            ("eddy_velocity", &mut self.lines.eddy_velocity, has_sizing),
            ("running_means", &mut self.running_means, has_sizing),
            ("large_eddies", &mut self.large_eddies, has_sizing),
        ];
        for (part, field, is_stored) in fields {
            if is_stored && field.width() > 0 {
                archive.field(&name(part), &self.stacks.layout.cells, field);
            }
        }
        if let Some(walls) = &mut self.walls {
            archive.checked(&name("longest_dt"), &mut walls.longest_dt, |dt, _| *dt > 0.0);
        }
        if has_sizing {
            archive.value(&name("running_time"), &mut self.running_time);
            archive.value(&name("limiters"), &mut self.limiters);
        }
    }
}
