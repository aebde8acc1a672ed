//! The symmetries of a case, over which its statistics may be averaged.

mod homogeneity;
mod invariance;
mod isometry;
mod section;

pub use homogeneity::Homogeneity;
pub use isometry::Isometry;
pub use section::{Section, SectionShape};

use self::invariance::Invariance;
use super::settings::StatisticsSettings;
use crate::flow::Flow;

pub struct FlowGeometry {
    /// The directions along which the mesh and all data are uniform, or those that the case names.
    pub homogeneity: Homogeneity,
    /// The cross-section of a fully developed flow, or else why the flow is none.
    pub section: Result<Section, &'static str>,
}

impl FlowGeometry {
    pub fn of(flow: &Flow, settings: &StatisticsSettings) -> Self {
        let (mesh, facets) = (&*flow.space.mesh, flow.space.mesh.facets());
        let (of_mesh, invariance) =
            (Homogeneity::of_mesh(mesh, &flow.settings, &facets), Invariance::new(flow, &facets));
        Self {
            section: Section::of(flow, &facets, &of_mesh, &invariance),
            homogeneity: settings.homogeneous.clone().unwrap_or_else(|| invariance.restrict(&of_mesh)),
        }
    }
}
