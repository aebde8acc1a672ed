//! The defaults that depend on the closure, and the line that tells the user which of them a run has taken.

use toml_edit::{Array, DocumentMut};

use super::mesh::MAX_STRETCH;
use crate::closure::Model;
use crate::flow::{Initial, Settings, TimeScheme, TimeStep, WallLaw};
use crate::mesh::{Link, Mesh};

/// The default `time.steady` of a model with steady solutions, in units of U/δ.
const DEFAULT_STEADY_TOLERANCE: f64 = 1e-6;

/// The case with a `mesh.stretch` that makes the wall cells thin enough for the model. `None` if they already are, if
/// the case has its own, or unless the mesh is one generated block with a driven flow.
pub fn refine_walls(document: &DocumentMut, model: &Model, mesh: &Mesh, flow: &Settings) -> Option<DocumentMut> {
    let table = document.get("mesh")?.as_table_like()?;
    let kind = table.get("kind").and_then(|kind| kind.as_str()).unwrap_or("box").trim().to_lowercase();
    let counts = mesh.structured.as_ref().filter(|_| ["box", "periodic-hill"].contains(&&*kind))?.counts;
    let max_thickness =
        model.thickest_wall_cell().filter(|_| !table.contains_key("stretch") && !table.contains_key("grading"))?;
    let max_thickness = max_thickness * flow.viscosity / WallLaw::driven_friction(mesh, flow)?;
    let stretch = |axis: usize| {
        let is_wall = |link: &Link| matches!(*link, Link::Boundary(boundary) if flow.is_wall(boundary));
        let has_wall = mesh.links.chunks(mesh.faces_per_cell()).any(|cell| cell[2 * axis..][..2].iter().any(is_wall));
        let along = || mesh.nodes.iter().map(|node| node[axis]);
        let length = along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min);
        let wall_cell_thickness =
            |gamma: f64| length / 2.0 * (1.0 - (gamma * (1.0 - 2.0 / counts[axis] as f64)).tanh() / gamma.tanh());
        if !has_wall || counts[axis] < 3 || length / counts[axis] as f64 <= max_thickness {
            return 0.0;
        }
        let mut choices = (1..).map(|step| f64::from(step) / 20.0);
        choices.find(|&gamma| gamma >= MAX_STRETCH || wall_cell_thickness(gamma) <= max_thickness).unwrap_or_default()
    };
    let stretch: Vec<f64> = (0..mesh.dimension).map(stretch).collect();
    let mut refined = stretch.iter().any(|&gamma| gamma > 0.0).then(|| document.clone())?;
    refined["mesh"]["stretch"] = toml_edit::value(Array::from_iter(stretch));
    Some(refined)
}

/// The model's name, and the settings that it runs with. `refined` is what [`refine_walls`] gave.
pub fn describe(model: &Model, refined: Option<&DocumentMut>, flow: &Settings, steady: Option<f64>) -> String {
    let model_settings = match (model, model.enrichment()) {
        (_, Some(model_settings)) => {
            Some(format!("enrichment {} of degree {}", model_settings.law.name(), model_settings.degree))
        }
        (Model::SpalartAllmaras(_) | Model::Multiscale(_), None) => Some("no enrichment".into()),
        (Model::WallStress(model_settings), _) => Some(format!(
            "matching at {}, subgrid {}",
            model_settings.matching_height.map_or("the default height".into(), |height| (height as f32).to_string()),
            model_settings.subgrid.name()
        )),
        _ => None,
    };
    let mesh = refined.zip(model.thickest_wall_cell()).map_or("the case's mesh".into(), |(case, max_thickness)| {
        format!(
            "mesh.stretch = {} for wall cells within y+ = {max_thickness}",
            case["mesh"]["stretch"].to_string().trim()
        )
    });
    let start = match flow.initial {
        Initial::Turbulent { .. } => Some("a start with eddies".into()),
        Initial::MeanProfile => Some("a start without eddies".into()),
        _ => None,
    };
    let step = match flow.time.step {
        TimeStep::Cfl(number) => format!("time.cfl = {number:.3}"),
        TimeStep::Fixed(step) => format!("time.step = {}", step as f32),
    };
    let parts = [
        model_settings,
        Some(mesh),
        start,
        (flow.time.scheme == TimeScheme::RungeKutta).then(|| "Runge-Kutta steps".into()),
        Some(step),
        steady.map(|tolerance| format!("time.steady = {tolerance:.1e}")),
    ];
    format!("{}: {}", model.name(), parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

/// The default `time.steady` in the case's own units. It is a rate, so it must scale with the flow's.
pub fn steady_tolerance(mesh: &Mesh, flow: &Settings) -> f64 {
    DEFAULT_STEADY_TOLERANCE * WallLaw::outer_rate(mesh, flow).unwrap_or(1.0)
}
