//! The validation cases, and how close each figure should come to its reference.

use self::Tolerance::{Percent, Shown, Within};
use crate::output::Summary;

/// A built-in case with some keys changed.
pub struct ValidationRun {
    pub name: &'static str,
    pub case: &'static str,
    /// Separated by spaces.
    changes: &'static str,
    pub figures: &'static [Criterion],
    pub is_quick: bool,
}

pub struct Criterion {
    pub result: &'static str,
    pub tolerance: Tolerance,
    /// In place of the case's own.
    reference: Option<f64>,
}

#[derive(Clone, Copy)]
pub enum Tolerance {
    Percent(f64),
    Within(f64),
    /// The figure has no target.
    Shown,
}

impl ValidationRun {
    pub fn changes(&self) -> Vec<String> {
        self.changes.split_whitespace().map(str::to_owned).collect()
    }

    /// The one that makes the same run.
    pub fn command(&self) -> String {
        let quoted = |change: String| {
            if change.contains(['[', '*']) { format!(" --set '{change}'") } else { format!(" --set {change}") }
        };
        format!("eddyline run {}{}", self.case, self.changes().into_iter().map(quoted).collect::<String>())
    }
}

impl Criterion {
    pub fn published(&self, summary: &Summary) -> Option<f64> {
        self.reference.or(summary.reference.get(self.result).copied())
    }

    /// A result that is absent misses its target.
    pub fn is_met(&self, summary: &Summary) -> Option<bool> {
        let published = self.published(summary).unwrap_or(f64::NAN);
        let allowed = match self.tolerance {
            Percent(share) => share / 100.0 * published.abs(),
            Within(gap) => gap,
            Shown => return None,
        };
        Some(summary.results.get(self.result).is_some_and(|value| (value - published).abs() <= allowed))
    }
}

const fn slow(
    name: &'static str,
    case: &'static str,
    changes: &'static str,
    figures: &'static [Criterion],
) -> ValidationRun {
    ValidationRun { name, case, changes, figures, is_quick: false }
}

const fn quick(
    name: &'static str,
    case: &'static str,
    changes: &'static str,
    figures: &'static [Criterion],
) -> ValidationRun {
    ValidationRun { is_quick: true, ..slow(name, case, changes, figures) }
}

const fn figure(result: &'static str, tolerance: Tolerance) -> Criterion {
    Criterion { result, tolerance, reference: None }
}

const fn against(result: &'static str, reference: f64, tolerance: Tolerance) -> Criterion {
    Criterion { result, tolerance, reference: Some(reference) }
}

/// `doc/validation.md` gives the sources of the references that the cases do not hold.
pub static TRIALS: &[ValidationRun] = &[
    slow("channel-180", "channel", "constants.re_bulk=2857", &[figure("bulk_velocity_plus", Percent(3.0))]),
    slow("channel-550", "channel", "constants.re_bulk=10000", &[figure("bulk_velocity_plus", Percent(3.0))]),
    slow("channel-2000", "channel", "constants.re_bulk=43478", &[figure("bulk_velocity_plus", Percent(3.0))]),
    slow(
        "channel-5200",
        "channel",
        "",
        &[figure("bulk_velocity_plus", Percent(3.0)), against("wall_stress_rms", 0.4, Shown)],
    ),
    slow(
        "channel-three-grids",
        "channel",
        "constants.re_bulk=10000 closure.grids=all",
        &[figure("bulk_velocity_plus", Percent(3.0))],
    ),
    slow(
        "channel-odt",
        "channel",
        "constants.re_bulk=20000 time.end=200",
        &[figure("bulk_velocity_plus", Percent(3.0))],
    ),
    slow(
        "channel-wall-stress",
        "channel",
        "constants.re_bulk=20000 closure.model=wall-stress time.end=200",
        &[figure("bulk_velocity_plus", Percent(8.0))],
    ),
    slow(
        "channel-sa",
        "channel",
        "constants.re_bulk=20000 closure.model=sa",
        &[figure("bulk_velocity_plus", Percent(8.0))],
    ),
    slow(
        "channel-ddes",
        "channel",
        "constants.re_bulk=20000 closure.model=ddes time.end=200",
        &[figure("bulk_velocity_plus", Percent(8.0))],
    ),
    slow(
        "channel-multiscale",
        "channel",
        "constants.re_bulk=20000 closure.model=multiscale time.end=200",
        &[figure("bulk_velocity_plus", Percent(8.0))],
    ),
    slow(
        "channel-none",
        "channel",
        "constants.re_bulk=20000 closure.model=none time.end=200",
        &[figure("bulk_velocity_plus", Shown)],
    ),
    slow(
        "krank-ddes",
        "channel",
        "constants.re_bulk=6877 closure.model=ddes mesh.cells=[8,8,4] mesh.stretch=[0,0.8,0] \
         mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=160 statistics.start=50",
        &[against("re_tau", 392.2, Percent(6.0))],
    ),
    slow(
        "krank-ddes-1000",
        "channel",
        "constants.re_bulk=20000 closure.model=ddes mesh.cells=[8,8,4] mesh.stretch=[0,1.6,0] \
         mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=80 statistics.start=35",
        &[against("re_tau", 1000.5, Percent(6.0))],
    ),
    slow(
        "krank-multiscale",
        "channel",
        "constants.re_bulk=6877 closure.model=multiscale mesh.cells=[6,8,6] mesh.stretch=[0,0.8,0] \
         mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=160 statistics.start=50",
        &[against("re_tau", 392.2, Percent(3.0))],
    ),
    slow("channel-iles", "channel-iles", "", &[figure("re_tau", Percent(4.0))]),
    quick("odt-channel-590", "odt-channel", "", &[figure("bulk_velocity_plus", Percent(3.0))]),
    quick("odt-channel-1000", "odt-channel", "constants.re_bulk=20000", &[figure("bulk_velocity_plus", Percent(3.0))]),
    quick("odt-channel-2000", "odt-channel", "constants.re_bulk=43478", &[figure("bulk_velocity_plus", Percent(3.0))]),
    slow("odt-channel-5200", "odt-channel", "constants.re_bulk=125000", &[figure("bulk_velocity_plus", Percent(3.0))]),
    slow("hill-odt", "periodic-hill", "", &[figure("separation", Within(0.1)), figure("reattachment", Percent(8.0))]),
    slow(
        "hill-none",
        "periodic-hill",
        "closure.model=none",
        &[figure("separation", Shown), figure("reattachment", Shown)],
    ),
    slow(
        "hill-wall-stress",
        "periodic-hill",
        "closure.model=wall-stress time.end=108",
        &[figure("separation", Shown), figure("reattachment", Shown)],
    ),
    slow(
        "hill-ddes",
        "periodic-hill",
        "closure.model=ddes time.end=108",
        &[figure("separation", Shown), figure("reattachment", Shown)],
    ),
    slow(
        "hill-multiscale",
        "periodic-hill",
        "closure.model=multiscale time.end=108",
        &[figure("separation", Shown), figure("reattachment", Shown)],
    ),
    slow("hill-5600", "periodic-hill", "constants.re_bulk=5600", &[figure("reattachment", Percent(8.0))]),
    slow("hill-37000", "periodic-hill", "constants.re_bulk=37000", &[figure("reattachment", Percent(12.0))]),
    slow("hill-sa", "periodic-hill-sa", "time.end=250", &[figure("reattachment", Percent(3.0))]),
    slow("duct-2500", "duct", "", &[figure("re_tau", Percent(5.0)), figure("secondary_flow", Shown)]),
    slow(
        "duct-10000",
        "duct",
        "constants.re_bulk=10000 time.end=250",
        &[against("skin_friction", 0.00628, Percent(6.0))],
    ),
    slow(
        "duct-50000",
        "duct",
        "constants.re_bulk=50000 time.end=250",
        &[against("skin_friction", 0.00439, Percent(6.0))],
    ),
    slow("step", "step", "", &[figure("reattachment", Percent(12.0))]),
    slow(
        "isotropic",
        "isotropic",
        "",
        &[against("spectrum_error", 0.0, Within(0.25)), against("line_spectrum_error", 0.0, Within(0.25))],
    ),
    slow("heated-channel", "heated-channel", "", &[figure("centre_scalar_plus", Percent(5.0))]),
    slow(
        "schmidt-10",
        "heated-channel",
        "constants.prandtl=10 time.end=100 statistics.start=50",
        &[against("transfer_coefficient_plus", 0.015, Shown)],
    ),
    slow(
        "schmidt-100",
        "heated-channel",
        "constants.prandtl=100 time.end=100 statistics.start=50",
        &[against("transfer_coefficient_plus", 0.00337, Shown)],
    ),
    slow(
        "schmidt-1000",
        "heated-channel",
        "constants.prandtl=1000 time.end=100 statistics.start=50",
        &[against("transfer_coefficient_plus", 0.000709, Shown)],
    ),
    slow("rayleigh-benard-1e7", "rayleigh-benard", "constants.rayleigh=1e7", &[figure("nusselt", Percent(15.0))]),
    slow("rayleigh-benard-1e8", "rayleigh-benard", "constants.rayleigh=1e8", &[figure("nusselt", Percent(15.0))]),
    slow("rayleigh-benard-1e9", "rayleigh-benard", "constants.rayleigh=1e9", &[figure("nusselt", Percent(15.0))]),
    quick("convection-onset", "convection-onset", "", &[figure("growth_rate", Within(0.13))]),
    quick("heated-cavity-1e3", "heated-cavity", "constants.rayleigh=1e3", &[figure("nusselt", Percent(0.5))]),
    quick("heated-cavity-1e4", "heated-cavity", "constants.rayleigh=1e4", &[figure("nusselt", Percent(0.5))]),
    quick("heated-cavity-1e5", "heated-cavity", "constants.rayleigh=1e5", &[figure("nusselt", Percent(0.5))]),
    quick("heated-cavity-1e6", "heated-cavity", "constants.rayleigh=1e6", &[figure("nusselt", Percent(0.5))]),
    quick("cylinder", "cylinder", "", &[figure("drag", Percent(0.1)), figure("lift", Percent(1.0))]),
    quick(
        "cylinder-unsteady",
        "cylinder-unsteady",
        "",
        &[figure("largest_drag", Percent(0.5)), figure("largest_lift", Percent(0.5))],
    ),
    quick("cylinder-3d", "cylinder-3d", "", &[figure("drag", Percent(0.5)), figure("lift", Shown)]),
    slow("taylor-green", "taylor-green", "", &[figure("peak_dissipation", Percent(8.0))]),
];
