//! Models for what the DG field does not resolve.

mod enrichment;
mod law;
mod multifractal;
mod multiscale;
mod settings;
mod spalart_allmaras;
mod subgrid;
mod wall_cells;
mod wall_stress;
mod xles;

use std::sync::Arc;

pub use law::Law;
pub use settings::*;

use self::enrichment::Enriched;
use self::multifractal::Multifractal;
use self::multiscale::Multiscale;
use self::spalart_allmaras::SpalartAllmaras;
use self::subgrid::SubgridViscosity;
use self::wall_stress::WallStress;
use crate::dg::Space;
use crate::flow::{self, Closure, UnsuitableCase};
use crate::mesh::Mesh;

/// The closure of a case, in the role through which it enters the time step.
pub fn build(model: &Model, space: &Arc<Space>, flow: &flow::Settings) -> Result<Closure, UnsuitableCase> {
    if space.dimension() == 2
        && matches!(model, Model::SpalartAllmaras(SaSettings { detached: true, .. }) | Model::Multiscale(_))
    {
        let problem = format!("is \"{}\", which resolves eddies and so needs a 3D mesh", model.name());
        return Err(UnsuitableCase { key: "closure.model", problem, hint: "Add a third axis, or use \"sa\".".into() });
    }
    let has_wall = (0..flow.boundaries.len()).any(|boundary| flow.is_wall(boundary));
    Ok(match (model, model.enrichment().filter(|_| has_wall)) {
        (Model::None, _) | (Model::Multiscale(_), None) => Closure::None,
        (Model::Odt(settings), _) => Closure::Increments(Box::new(xles::Xles::new(settings, space, flow)?)),
        (Model::WallStress(settings), _) => Closure::WallStress {
            wall: Box::new(WallStress::new(settings, space, flow)?),
            subgrid: match settings.subgrid {
                Subgrid::EddyViscosity(formula) => Some(Box::new(SubgridViscosity::new(formula, space))),
                Subgrid::None | Subgrid::Multifractal => None,
            },
            stress: (settings.subgrid == Subgrid::Multifractal).then(|| Box::new(Multifractal::new(space, flow)) as _),
        },
        (Model::Multifractal(_), None) => Closure::SubgridStress(Box::new(Multifractal::new(space, flow))),
        (Model::Multifractal(_), Some(settings)) => {
            Closure::Enrichment(Box::new(Enriched::new(Multifractal::new(space, flow), settings, space, flow)?))
        }
        (Model::SpalartAllmaras(sa), None) => {
            Closure::EddyViscosity(Box::new(SpalartAllmaras::new(space, flow, sa.detached)))
        }
        (Model::SpalartAllmaras(sa), Some(settings)) => {
            let model = SpalartAllmaras::new(space, flow, sa.detached);
            Closure::Enrichment(Box::new(Enriched::new(model, settings, space, flow)?))
        }
        (Model::Multiscale(_), Some(settings)) => {
            Closure::Enrichment(Box::new(Enriched::new(Multiscale, settings, space, flow)?))
        }
    })
}

/// About how many bytes the closure needs. The run keeps this many sets of `moments` in time.
pub fn memory(model: &Model, mesh: &Mesh, degree: usize, moments: u64) -> u64 {
    let numbers_per_point = match model {
        Model::None | Model::WallStress(WallStressSettings { subgrid: Subgrid::None, .. }) => 0,
        Model::Odt(settings) => return xles::memory(settings, mesh, degree, moments),
        Model::SpalartAllmaras(_) => 35,
        // An algebraic subgrid model, with what the viscous step keeps for it.
        _ => 12,
    };
    let points = (mesh.cell_count() * (degree + 1).pow(mesh.dimension as u32)) as u64;
    8 * points * (numbers_per_point + model.enrichment().map_or(0, |_| 25))
}
