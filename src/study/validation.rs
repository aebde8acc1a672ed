//! The runs of `eddyline validate`, and the targets that their results must meet.
//!
//! There are two suites. The validation checks a few figures of every kind of flow. The scorecard holds the ODT closure
//! to tighter targets, on whole profiles and on many meshes. A run may be in both, and then has one folder.

use self::Target::{AtMost, Below, IntervalPercent, Percent, Shown, Within};
use crate::output::Summary;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Suite {
    Validation,
    Scorecard,
}

/// A built-in case with some keys changed.
pub struct ValidationRun {
    /// Also the name of its folder.
    pub name: &'static str,
    pub case: &'static str,
    /// The arguments of `--set`, separated by spaces.
    changes: &'static str,
    /// Its part in each [`Suite`].
    roles: [Role; 2],
}

/// What a suite asks of a run. With no criteria, the run is not in the suite.
#[derive(Clone, Copy)]
pub struct Role {
    pub criteria: &'static [Criterion],
    /// Whether `--quick` includes the run.
    pub is_quick: bool,
}

/// One row of the printed table: a result of a run, and its target.
#[derive(Clone, Copy)]
pub struct Criterion {
    pub result: &'static str,
    pub target: Target,
    /// The published value, where the case's `[reference]` does not hold it.
    reference: Option<f64>,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// Within this percentage of the reference.
    Percent(f64),
    /// Within this distance of the reference.
    Within(f64),
    AtMost(f64),
    /// Less than the same result of the run with this name.
    Below(&'static str),
    /// The half-width of the result's 95% interval is under this percentage of the result.
    IntervalPercent(f64),
    /// No target: the result is only shown.
    Shown,
}

impl ValidationRun {
    pub fn changes(&self) -> Vec<String> {
        self.changes.split_whitespace().map(str::to_owned).collect()
    }

    /// The shell command that makes the same run.
    pub fn command(&self) -> String {
        let quoted = |change: String| {
            if change.contains(['[', '*']) { format!(" --set '{change}'") } else { format!(" --set {change}") }
        };
        format!("eddyline run {}{}", self.case, self.changes().into_iter().map(quoted).collect::<String>())
    }

    pub fn role(&self, suite: Suite) -> Role {
        self.roles[suite as usize]
    }

    /// Its criteria in `suite`. A run that was asked for by name may be only in the other suite, and then has those.
    pub fn criteria(&self, suite: Suite) -> &'static [Criterion] {
        let mut all = [self.role(suite)].into_iter().chain(self.roles).map(|role| role.criteria);
        all.find(|criteria| !criteria.is_empty()).unwrap_or_default()
    }

    /// Whether a criterion of this run needs the results of `other`.
    pub fn is_compared_with(&self, other: &Self, suite: Suite) -> bool {
        self.criteria(suite).iter().any(|criterion| matches!(criterion.target, Below(name) if name == other.name))
    }

    const fn with(mut self, suite: Suite, criteria: &'static [Criterion], is_quick: bool) -> Self {
        self.roles[suite as usize] = Role { criteria, is_quick };
        self
    }

    const fn validate(self, criteria: &'static [Criterion]) -> Self {
        self.with(Suite::Validation, criteria, false)
    }

    const fn validate_quick(self, criteria: &'static [Criterion]) -> Self {
        self.with(Suite::Validation, criteria, true)
    }

    const fn score(self, criteria: &'static [Criterion]) -> Self {
        self.with(Suite::Scorecard, criteria, false)
    }

    const fn score_quick(self, criteria: &'static [Criterion]) -> Self {
        self.with(Suite::Scorecard, criteria, true)
    }
}

impl Criterion {
    /// What the result is set beside: its published value, or the result of another run, which `summary_of` finds by name.
    pub fn reference<'a>(&self, summary: &Summary, summary_of: impl Fn(&str) -> Option<&'a Summary>) -> Option<f64> {
        match self.target {
            Below(other) => summary_of(other)?.results.get(self.result).copied(),
            IntervalPercent(_) => None,
            _ => self.reference.or(summary.reference.get(self.result).copied()),
        }
    }

    /// `None` if there is no target. A target is missed if the result, or a reference or interval that it needs, is absent.
    pub fn is_met(&self, summary: &Summary, reference: Option<f64>) -> Option<bool> {
        let [value, half_width, reference] =
            [summary.results.get(self.result), summary.uncertainty.get(self.result), reference.as_ref()]
                .map(|number| number.copied().unwrap_or(f64::NAN));
        Some(match self.target {
            Percent(percent) => (value - reference).abs() <= percent / 100.0 * reference.abs(),
            Within(distance) => (value - reference).abs() <= distance,
            AtMost(limit) => value <= limit,
            Below(_) => value < reference,
            IntervalPercent(percent) => half_width < percent / 100.0 * value.abs(),
            Shown => return None,
        })
    }
}

const fn run(name: &'static str, case: &'static str, changes: &'static str) -> ValidationRun {
    ValidationRun { name, case, changes, roles: [Role { criteria: &[], is_quick: false }; 2] }
}

const fn result(result: &'static str, target: Target) -> Criterion {
    Criterion { result, target, reference: None }
}

const fn against(result: &'static str, reference: f64, target: Target) -> Criterion {
    Criterion { result, target, reference: Some(reference) }
}

const fn bulk(percent: f64) -> Criterion {
    result("bulk_velocity_plus", Percent(percent))
}

const U_PLUS: Criterion = result("largest_u_plus_error", AtMost(0.6));
const HILL_INTERVAL: Criterion = result("reattachment", IntervalPercent(5.0));

/// The channel on its built-in mesh.
const CHANNEL: &[Criterion] = &[bulk(2.0), U_PLUS];
const CHANNEL_5200: &[Criterion] = &[
    bulk(2.0),
    U_PLUS,
    result("centre_less_bulk_plus", Within(0.4)),
    result("u_rms_error", AtMost(0.10)),
    result("v_rms_error", AtMost(0.25)),
    result("w_rms_error", AtMost(0.15)),
];
/// The channel on any other mesh.
const OTHER_MESH: &[Criterion] = &[bulk(3.0), result("largest_u_plus_error", Shown)];
const PIPE: &[Criterion] = &[bulk(3.0), result("largest_u_plus_error", AtMost(0.8))];
const COARSE_HILL: &[Criterion] = &[
    result("reattachment", Percent(12.0)),
    result("station_u_error", AtMost(0.05)),
    result("station_u_error", Below("hill-coarse-none")),
    result("station_u_error", Below("hill-coarse-no-eddies")),
];
const HILL: &[Criterion] = &[result("reattachment", Percent(6.0)), HILL_INTERVAL, result("station_u_error", Shown)];
const HILL_10595: &[Criterion] = &[
    result("reattachment", Percent(6.0)),
    HILL_INTERVAL,
    result("separation", Within(0.04)),
    result("station_u_error", AtMost(0.028)),
    result("cf_error", Below("hill-none")),
];
/// A hill that is run for the sake of a comparison.
const HILL_RIVAL: &[Criterion] = &[result("reattachment", Shown), result("station_u_error", Shown)];
const BUBBLE_SHOWN: &[Criterion] = &[result("separation", Shown), result("reattachment", Shown)];
const COUETTE: &[Criterion] = &[result("re_tau", Percent(4.0)), result("largest_u_plus_error", Shown)];
/// The two walls' stresses add up to 2, so this is 5% of the other's.
const FRICTIONLESS_WALL: Criterion = result("upper_wall_stress_plus", Within(0.095));
const TRANSPIRATION: &[Criterion] = &[result("lower_wall_stress_plus", Within(0.05)), bulk(4.0)];
const UNCLOSED: &[Criterion] =
    &[result("bulk_velocity_plus", Shown), result("largest_u_plus_error", Shown), result("u_rms_error", Shown)];
const SPECTRA: &[Criterion] = &[result("spectrum_error", AtMost(0.2)), result("filtered_spectrum_error", AtMost(0.3))];
const TURBULENT_NUSSELT: &[Criterion] = &[result("nusselt", Percent(10.0))];
const LAMINAR_NUSSELT: &[Criterion] = &[result("nusselt", Percent(0.5))];

/// The hill at this Reynolds number, on the mesh and over the time in which all closures are compared.
macro_rules! coarse_hill {
    ($re_bulk:literal, $changes:literal) => {
        concat!("constants.re_bulk=", $re_bulk, " mesh.cells=[16,8,4] time.end=126 ", $changes)
    };
}

/// `doc/validation.md` gives the sources of the references that the cases do not hold.
#[rustfmt::skip]
pub static RUNS: &[ValidationRun] = &[
    run("channel-180", "channel", "constants.re_bulk=2857").validate(&[bulk(3.0)]).score(CHANNEL),
    run("channel-550", "channel", "constants.re_bulk=10000").validate(&[bulk(3.0)]).score(CHANNEL),
    run("channel-1000", "channel", "constants.re_bulk=20000").score(CHANNEL),
    run("channel-2000", "channel", "constants.re_bulk=43478").validate(&[bulk(3.0)]).score(CHANNEL),
    run("channel-5200", "channel", "")
        .validate(&[bulk(3.0), against("wall_stress_rms", 0.4, Shown)])
        .score_quick(CHANNEL_5200),

    run("channel-1000-stretch-1", "channel", "constants.re_bulk=20000 mesh.stretch=[0,1,0]").score(OTHER_MESH),
    run("channel-1000-stretch-2", "channel", "constants.re_bulk=20000 mesh.stretch=[0,2,0]").score(OTHER_MESH),
    run("channel-1000-4x8x4", "channel", "constants.re_bulk=20000 mesh.cells=[4,8,4]").score(OTHER_MESH),
    run("channel-1000-8x16x8", "channel", "constants.re_bulk=20000 mesh.cells=[8,16,8]").score(OTHER_MESH),
    run("channel-1000-12x6x12", "channel", "constants.re_bulk=20000 mesh.cells=[12,6,12]").score(OTHER_MESH),
    run("channel-1000-degree-2", "channel", "constants.re_bulk=20000 mesh.degree=2").score(OTHER_MESH),
    run("channel-1000-degree-4", "channel", "constants.re_bulk=20000 mesh.degree=4").score(OTHER_MESH),
    run("channel-1000-degree-5", "channel", "constants.re_bulk=20000 mesh.degree=5 mesh.cells=[5,6,5]")
        .score(OTHER_MESH),
    run("channel-5200-stretch-1", "channel", "mesh.stretch=[0,1,0]").score(OTHER_MESH),
    run("channel-5200-stretch-2", "channel", "mesh.stretch=[0,2,0]").score(OTHER_MESH),
    run("channel-5200-4x8x4", "channel", "mesh.cells=[4,8,4]").score(OTHER_MESH),
    run("channel-5200-8x16x8", "channel", "mesh.cells=[8,16,8]").score(OTHER_MESH),
    run("channel-5200-12x6x12", "channel", "mesh.cells=[12,6,12]").score(OTHER_MESH),
    run("channel-5200-degree-2", "channel", "mesh.degree=2").score(OTHER_MESH),
    run("channel-5200-degree-4", "channel", "mesh.degree=4").score(OTHER_MESH),
    run("channel-5200-degree-5", "channel", "mesh.degree=5 mesh.cells=[5,6,5]").score(OTHER_MESH),
    run("channel-1000-4x8x4-stretch-2", "channel", "constants.re_bulk=20000 mesh.cells=[4,8,4] mesh.stretch=[0,2,0]")
        .score_quick(OTHER_MESH),

    run("channel-three-grids", "channel", "constants.re_bulk=10000 closure.grids=all").validate(&[bulk(3.0)]),
    run("channel-odt", "channel", "constants.re_bulk=20000 time.end=200").validate(&[bulk(3.0)]),
    run("channel-wall-stress", "channel", "constants.re_bulk=20000 closure.model=wall-stress time.end=200")
        .validate(&[bulk(3.0)]),
    run("channel-wall-stress-5200", "channel", "closure.model=wall-stress time.end=200").validate(&[bulk(3.0)]),
    run("channel-sa", "channel", "constants.re_bulk=20000 closure.model=sa").validate(&[bulk(8.0)]),
    run("channel-ddes", "channel", "constants.re_bulk=20000 closure.model=ddes time.end=200").validate(&[bulk(8.0)]),
    run("channel-multiscale", "channel", "constants.re_bulk=20000 closure.model=multiscale time.end=200")
        .validate(&[bulk(8.0)]),
    run("channel-multifractal", "channel",
        "constants.re_bulk=20000 closure.model=multiscale closure.subgrid=multifractal time.end=200")
        .validate(&[result("bulk_velocity_plus", Shown)]),
    // The limits are 5% and 2% of the mean friction of the reference.
    run("flat-plate", "flat-plate", "").validate_quick(&[result("cf_error", AtMost(1.4e-4))]),
    run("flat-plate-resolved", "flat-plate", "closure.enrichment=none mesh.cells=[12,14] mesh.grading=[8,1000]")
        .validate_quick(&[result("cf_error", AtMost(5.6e-5))]),
    run("channel-none", "channel", "constants.re_bulk=20000 closure.model=none time.scheme=runge-kutta time.end=200")
        .validate(&[result("bulk_velocity_plus", Shown)]),
    run("krank-ddes", "channel", "constants.re_bulk=6877 closure.model=ddes mesh.cells=[8,8,4] mesh.stretch=[0,0.8,0] \
         mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=160 statistics.start=50")
        .validate(&[against("re_tau", 392.2, Shown)]),
    run("krank-ddes-1000", "channel", "constants.re_bulk=20000 closure.model=ddes mesh.cells=[8,8,4] \
         mesh.stretch=[0,1.6,0] mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=80 statistics.start=35")
        .validate(&[against("re_tau", 1000.5, Shown)]),
    // The references at Re_τ = 10,000 and 50,000 extend the DNS at 5200 by the logarithmic law, with κ = 0.384.
    run("channel-ddes-50000", "channel", "constants.re_bulk=1.5e6 closure.model=ddes mesh.cells=[6,16,3] \
         mesh.size=[pi,2,pi/2] time.end=240 statistics.start=100")
        .validate(&[against("bulk_velocity_plus", 30.0, Shown)]),
    run("channel-10000", "channel", "constants.re_bulk=258000").validate(&[against("bulk_velocity_plus", 25.81, Percent(3.0))]),
    run("krank-multiscale", "channel", "constants.re_bulk=6877 closure.model=multiscale mesh.cells=[6,8,6] \
         mesh.stretch=[0,0.8,0] mesh.size=[pi,2,pi/2] mesh.degree=4 time.end=160 statistics.start=50 \
         solver.divergence_penalty=1 solver.upwinding=2")
        .validate(&[against("re_tau", 392.2, Percent(3.0))]),
    run("channel-iles", "channel-iles", "").validate(&[result("re_tau", Percent(4.0))]),
    run("channel-iles-590", "channel-iles", "constants.re_bulk=10950 mesh.cells=[8,16,8] mesh.stretch=[0,2.25,0] \
         mesh.size=[pi,2,pi/2] time.scheme=runge-kutta time.end=170")
        .validate(&[against("re_tau", 587.2, Percent(4.0))]),
    run("unclosed-16", "channel", "constants.re_bulk=2857 closure.eddy_rate=0 mesh.cells=[4,4,4]").validate(UNCLOSED),
    run("unclosed-32", "channel", "constants.re_bulk=2857 closure.eddy_rate=0").validate(UNCLOSED),
    run("unclosed-48", "channel", "constants.re_bulk=2857 closure.eddy_rate=0 mesh.cells=[12,12,12] time.end=220")
        .validate(UNCLOSED),

    run("odt-channel-590", "odt-channel", "").validate_quick(&[bulk(3.0)]),
    run("odt-channel-1000", "odt-channel", "constants.re_bulk=20000").validate_quick(&[bulk(3.0)]),
    run("odt-channel-2000", "odt-channel", "constants.re_bulk=43478").validate_quick(&[bulk(3.0)]),
    run("odt-channel-5200", "odt-channel", "constants.re_bulk=125000").validate(&[bulk(3.0)]),

    run("hill-coarse", "periodic-hill", coarse_hill!(37000, "")).validate(HILL_RIVAL).score_quick(COARSE_HILL),
    run("hill-coarse-none", "periodic-hill", coarse_hill!(37000, "closure.model=none time.scheme=runge-kutta"))
        .validate(HILL_RIVAL)
        .score_quick(HILL_RIVAL),
    run("hill-coarse-no-eddies", "periodic-hill", coarse_hill!(37000, "closure.eddy_rate=0")).score_quick(HILL_RIVAL),
    run("hill-coarse-wall-stress", "periodic-hill", coarse_hill!(37000, "closure.model=wall-stress")).validate(HILL_RIVAL),
    run("hill-coarse-ddes", "periodic-hill", coarse_hill!(37000, "closure.model=ddes")).validate(HILL_RIVAL),
    run("hill-coarse-multiscale", "periodic-hill", coarse_hill!(37000, "closure.model=multiscale")).validate(HILL_RIVAL),
    run("hill-coarse-multifractal", "periodic-hill",
        coarse_hill!(37000, "closure.model=multiscale closure.subgrid=multifractal")).validate(HILL_RIVAL),
    run("hill-coarse-10595", "periodic-hill", coarse_hill!(10595, "")).validate(HILL_RIVAL),
    run("hill-coarse-10595-none", "periodic-hill", coarse_hill!(10595, "closure.model=none time.scheme=runge-kutta"))
        .validate(HILL_RIVAL),
    run("hill-odt", "periodic-hill", "")
        .validate(&[result("separation", Within(0.1)), result("reattachment", Percent(8.0))])
        .score(HILL_10595),
    run("hill-none", "periodic-hill", "closure.model=none time.scheme=runge-kutta").validate(BUBBLE_SHOWN).score(HILL_RIVAL),
    run("hill-wall-stress", "periodic-hill", coarse_hill!(10595, "closure.model=wall-stress")).validate(HILL_RIVAL),
    run("hill-ddes", "periodic-hill", coarse_hill!(10595, "closure.model=ddes")).validate(HILL_RIVAL),
    run("hill-multiscale", "periodic-hill", coarse_hill!(10595, "closure.model=multiscale")).validate(HILL_RIVAL),
    run("hill-multifractal", "periodic-hill",
        coarse_hill!(10595, "closure.model=multiscale closure.subgrid=multifractal")).validate(HILL_RIVAL),
    run("hill-5600", "periodic-hill", "constants.re_bulk=5600")
        .validate(&[result("reattachment", Percent(8.0))])
        .score(HILL),
    run("hill-37000", "periodic-hill", "constants.re_bulk=37000")
        .validate(&[result("reattachment", Percent(12.0))])
        .score(HILL),
    run("hill-37000-wall-stress", "periodic-hill", "constants.re_bulk=37000 closure.model=wall-stress time.end=126")
        .validate(HILL_RIVAL),
    run("hill-sa", "periodic-hill-sa", "").validate(&[result("reattachment", Percent(3.0))]),

    run("pipe-19000", "pipe", "constants.re_bulk=19000").score(PIPE),
    run("pipe-37700", "pipe", "").validate(&[bulk(3.0)]).score(PIPE),
    run("pipe-240000", "pipe", "constants.re_bulk=240000").score(PIPE),
    run("pipe-1020000", "pipe", "constants.re_bulk=1.02e6").score(PIPE),

    run("couette-1500", "couette", "constants.re_wall=1500").validate(COUETTE),
    run("couette-10000", "couette", "").validate(COUETTE),
    // The limits on U⁺ are 0.04 of the speed of a wall.
    run("couette-poiseuille-3000", "couette", "constants.re_wall=3000 constants.pressure_gradient=-0.00441 \
         statistics.start=700")
        .validate(&[FRICTIONLESS_WALL, result("largest_u_plus_error", AtMost(0.6))]),
    run("couette-poiseuille-6000", "couette", "constants.re_wall=6000 constants.pressure_gradient=-0.0039 \
         statistics.start=700")
        .validate(&[FRICTIONLESS_WALL, result("largest_u_plus_error", AtMost(0.64))]),
    run("transpiration-248", "transpiration", "constants.re_tau=248").validate(TRANSPIRATION),
    run("transpiration-841", "transpiration", "").validate(TRANSPIRATION),
    run("oscillating-layer", "oscillating-layer", "").validate(&[
        result("peak_wall_stress", Percent(8.0)),
        result("peak_phase", Within(3.0)),
        result("phase_u_error", Shown),
    ]),
    run("boundary-layer", "boundary-layer", "")
        .validate(&[result("layer_cf_error", AtMost(0.06)), result("shape_factor_error", AtMost(0.04))]),

    // The friction 0.00892 is 2 (Re_τ / re_bulk)², with the case's Re_τ of 167.
    run("duct-2500", "duct", "")
        .validate(&[result("re_tau", Percent(5.0)), result("secondary_flow", Shown)])
        .score(&[against("skin_friction", 0.00892, Percent(5.0)), result("secondary_flow", Shown)]),
    run("duct-10000", "duct", "constants.re_bulk=10000 time.end=250")
        .validate(&[against("skin_friction", 0.00628, Percent(6.0))])
        .score(&[against("skin_friction", 0.00628, Percent(5.0)), result("secondary_flow", Shown)]),
    run("duct-50000", "duct", "constants.re_bulk=50000 time.end=250")
        .validate(&[against("skin_friction", 0.00439, Percent(6.0))])
        .score(&[against("skin_friction", 0.00439, Percent(5.0)), result("secondary_flow", Shown)]),
    run("step", "step", "")
        .validate(&[result("reattachment", Percent(12.0))])
        .score(&[result("reattachment", Percent(12.0))]),
    run("isotropic", "isotropic", "initial.spin_up=0.1").validate(SPECTRA),
    run("active-grid", "active-grid", "").validate(SPECTRA),

    run("heated-channel", "heated-channel", "")
        .validate(&[result("centre_scalar_plus", Percent(5.0))])
        .score(&[result("centre_scalar_plus", Percent(5.0))]),
    run("schmidt-10", "heated-channel", "constants.prandtl=10 time.end=100 statistics.start=50")
        .validate(&[against("transfer_coefficient_plus", 0.015, Shown)]),
    run("schmidt-100", "heated-channel", "constants.prandtl=100 time.end=100 statistics.start=50")
        .validate(&[against("transfer_coefficient_plus", 0.00337, Shown)]),
    run("schmidt-1000", "heated-channel", "constants.prandtl=1000 time.end=100 statistics.start=50")
        .validate(&[against("transfer_coefficient_plus", 0.000709, Shown)]),
    run("rayleigh-benard-resolved", "rayleigh-benard", "constants.rayleigh=1e7 closure.model=none mesh.cells=[10,8,10] \
         mesh.stretch=[0,1.3,0] time.end=110")
        .validate(&[result("nusselt", Shown)]),
    run("rayleigh-benard-1e7", "rayleigh-benard", "constants.rayleigh=1e7").validate(TURBULENT_NUSSELT),
    run("rayleigh-benard-1e8", "rayleigh-benard", "constants.rayleigh=1e8").validate(TURBULENT_NUSSELT),
    run("rayleigh-benard-1e9", "rayleigh-benard", "constants.rayleigh=1e9").validate(TURBULENT_NUSSELT),
    run("convection-onset", "convection-onset", "").validate_quick(&[result("growth_rate", Within(0.13))]),
    run("heated-cavity-1e3", "heated-cavity", "constants.rayleigh=1e3").validate_quick(LAMINAR_NUSSELT),
    run("heated-cavity-1e4", "heated-cavity", "constants.rayleigh=1e4").validate_quick(LAMINAR_NUSSELT),
    run("heated-cavity-1e5", "heated-cavity", "constants.rayleigh=1e5").validate_quick(LAMINAR_NUSSELT),
    run("heated-cavity-1e6", "heated-cavity", "constants.rayleigh=1e6").validate_quick(LAMINAR_NUSSELT),

    run("cylinder", "cylinder", "").validate_quick(&[result("drag", Percent(0.1)), result("lift", Percent(1.0))]),
    run("cylinder-unsteady", "cylinder-unsteady", "")
        .validate_quick(&[result("largest_drag", Percent(0.5)), result("largest_lift", Percent(0.5))]),
    run("cylinder-3d", "cylinder-3d", "").validate_quick(&[result("drag", Percent(0.5)), result("lift", Shown)]),
    run("taylor-green", "taylor-green", "").validate(&[result("peak_dissipation", Percent(8.0))]),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_target_is_met_or_missed_and_an_absent_number_misses() {
        let named = |value| [("a".to_owned(), value)].into();
        let summary = Summary { results: named(2.0), uncertainty: named(0.09), ..Summary::default() };
        let rival = Summary { results: named(2.5), ..Summary::default() };
        let verdict = |criterion: Criterion, summary| {
            criterion.is_met(summary, criterion.reference(summary, |name| (name == "rival").then_some(&rival)))
        };
        let empty = Summary::default();
        for (met, missed) in [
            (against("a", 2.1, Percent(5.0)), against("a", 2.1, Percent(4.0))),
            (against("a", 2.5, Within(0.5)), result("a", Within(9.0))),
            (result("a", AtMost(2.0)), result("a", AtMost(1.9))),
            (result("a", Below("rival")), result("a", Below("absent"))),
            (result("a", IntervalPercent(5.0)), result("a", IntervalPercent(4.0))),
        ] {
            assert_eq!([verdict(met, &summary), verdict(missed, &summary)], [Some(true), Some(false)]);
            assert_eq!(verdict(met, &empty), Some(false));
        }
        assert_eq!(verdict(result("a", Below("rival")), &rival), Some(false));
        assert_eq!(verdict(result("a", Shown), &summary), None);
    }

    #[test]
    fn names_are_unique_and_every_rival_is_a_run() {
        let count = |name| RUNS.iter().filter(|run| run.name == name).count();
        for run in RUNS {
            assert_eq!(count(run.name), 1, "{}", run.name);
            for criterion in run.roles.iter().flat_map(|role| role.criteria) {
                assert!(!matches!(criterion.target, Below(rival) if count(rival) != 1), "{}", run.name);
            }
        }
    }
}
