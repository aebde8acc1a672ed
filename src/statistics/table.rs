//! The tables that the statistics give.

/// Which CSV file a table goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableKind {
    Profiles,
    Wall,
    Spectra,
    Scalars,
    ScalarFluxes,
    Stresses,
    Budget,
    LineSpectra,
    WallStress,
    Eddies,
    Boundaries,
    ProfileLines,
    Phases,
    PhaseProfiles,
    Thicknesses,
}

impl TableKind {
    pub const ALL: [Self; 15] = [
        Self::Profiles,
        Self::Wall,
        Self::Spectra,
        Self::Scalars,
        Self::ScalarFluxes,
        Self::Stresses,
        Self::Budget,
        Self::LineSpectra,
        Self::WallStress,
        Self::Eddies,
        Self::Boundaries,
        Self::ProfileLines,
        Self::Phases,
        Self::PhaseProfiles,
        Self::Thicknesses,
    ];
}

/// A table whose rows each hold some names, and then numbers.
#[derive(Debug)]
pub struct ResultTable {
    /// Which file it goes to.
    pub topic: TableKind,
    pub columns: Vec<String>,
    pub rows: Vec<(Vec<String>, Vec<f64>)>,
}

impl ResultTable {
    /// A table whose rows start with names, such as that of a boundary.
    pub fn named(topic: TableKind, columns: &[&str], rows: impl IntoIterator<Item = (Vec<String>, Vec<f64>)>) -> Self {
        Self { topic, columns: columns.iter().map(|&name| name.to_owned()).collect(), rows: rows.into_iter().collect() }
    }

    /// A table of numbers alone.
    pub fn new(topic: TableKind, columns: &[&str], rows: impl IntoIterator<Item = Vec<f64>>) -> Self {
        Self::named(topic, columns, rows.into_iter().map(|row| (Vec::new(), row)))
    }
}
