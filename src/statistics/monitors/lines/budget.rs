//! The budget of k = ⟨u′² + w′²⟩ / 2 on the lines of a plane channel.
//!
//! Each stage of a step changes k by ΔE − U ΔU. The eddies and the advection are split into a production, from their own
//! flux of momentum, and a transport. The viscous terms are evaluated from their definitions.

use eddyline_kernels::Pack;

use crate::flow::{Observation, TotalChange};
use crate::odt::{BudgetTerm, dissipation};
use crate::statistics::sampling::{WallUnits, flux_of};
use crate::statistics::table::{ResultTable, TableKind};

pub const BUDGET_TERMS: [&str; 8] = [
    "production",
    "dissipation",
    "viscous_diffusion",
    "eddy_transport",
    "resolved_exchange",
    "pressure_work",
    "numerical_loss",
    "residual",
];

/// The changes of u and of E = (u² + w²) / 2 by advection and by the DG field: all that eddies and diffusion leave.
pub fn advective_change(means: &Observation, cell: usize) -> [f64; 2] {
    let (entry, TotalChange { velocity, energy }) =
        (|entry: BudgetTerm| means.ledger[cell][entry as usize], means.changes[cell]);
    [
        velocity - entry(BudgetTerm::EddyChange) - entry(BudgetTerm::SmoothChange),
        energy - entry(BudgetTerm::EddyEnergy) - entry(BudgetTerm::SmoothEnergy),
    ]
}

/// The terms of [`BUDGET_TERMS`], in units of u_τ⁴ / ν. Gains are positive.
pub fn table(means: &Observation, units: WallUnits) -> ResultTable {
    let (faces, cells) = (&means.faces, means.ledger.len());
    let entry = |cell: usize, entry: BudgetTerm| means.ledger[cell][entry as usize];
    let centre = |cell: usize| (faces[cell] + faces[cell + 1]) / 2.0;
    let gap =
        |face: usize| if face == cells { faces[cells] } else { centre(face) } - face.checked_sub(1).map_or(0.0, centre);
    let viscosity_over_gap: Vec<f64> = (0..=cells).map(|face| units.viscosity / gap(face)).collect();
    let velocity: Vec<f64> = (0..cells).map(|cell| entry(cell, BudgetTerm::Velocity)).collect();
    let energy: Vec<f64> =
        (0..cells).map(|cell| entry(cell, BudgetTerm::Energy) - velocity[cell].powi(2) / 2.0).collect();
    let mean_line: Vec<Pack> = velocity.iter().copied().map(Pack::splat).collect();
    let jump = |values: &[f64], face: usize| {
        values.get(face).unwrap_or(&0.0) - values.get(face.wrapping_sub(1)).unwrap_or(&0.0)
    };
    let fluxes = [
        flux_of(faces, |cell| entry(cell, BudgetTerm::EddyChange)),
        flux_of(faces, |cell| advective_change(means, cell)[0]),
    ];

    let row = |cell: usize, _: f64| {
        let (entry, width, mean) = (|kind| entry(cell, kind), faces[cell + 1] - faces[cell], velocity[cell]);
        let [by_eddies, by_advection] = fluxes.each_ref().map(|flux| {
            -[cell, cell + 1].map(|face| flux[face] * jump(&velocity, face)).iter().sum::<f64>() / (2.0 * width)
        });
        // Towards a wall k falls as y², so none of it leaves there.
        let [below, above] = [cell, cell + 1]
            .map(|face| if face % cells == 0 { 0.0 } else { viscosity_over_gap[face] * jump(&energy, face) });
        let [change, energy_change] = advective_change(means, cell);
        let terms = [
            by_eddies + by_advection,
            dissipation(&mean_line, cell, &viscosity_over_gap)[0] / width - entry(BudgetTerm::Dissipation),
            (above - below) / width,
            entry(BudgetTerm::EddyEnergy) - mean * entry(BudgetTerm::EddyChange) + entry(BudgetTerm::AveragingLoss)
                - by_eddies,
            energy_change - mean * change - by_advection,
            entry(BudgetTerm::Work) - mean * entry(BudgetTerm::Force),
            -entry(BudgetTerm::AveragingLoss) - entry(BudgetTerm::StepLoss),
        ];
        let scaled = |term: f64| term * units.viscosity / (units.stress * units.stress);
        terms.into_iter().chain([terms.iter().sum()]).map(scaled).collect()
    };
    ResultTable::new(TableKind::Budget, &[&["y", "y_plus"][..], &BUDGET_TERMS].concat(), units.fold(faces, row))
}
