//! The names of numbered VTK files.

use std::path::{Path, PathBuf};

use super::OutputError;
use super::atomic::PARTIAL;
use super::folder::names_in;

/// The series of VTK files. Each has a subfolder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snapshots {
    /// `fields.pvd`, of `fields/fields_000000.vtu` and so on. On several ranks, of `.pvtu` files and their pieces.
    Fields,
    /// `stacks.pvd`, of `stacks/stacks_000000.vtr` and so on; or of `.vtp` files, whose pieces are lines.
    Stacks,
    /// The pieces of `mean.pvtu`.
    Mean,
    /// `phases.pvd`, of the phase averages. Its files are named as those of [`Self::Fields`].
    Phases,
}

impl Snapshots {
    pub(super) const ALL: [Self; 4] = [Self::Fields, Self::Stacks, Self::Mean, Self::Phases];

    pub fn subfolder(self) -> &'static str {
        match self {
            Self::Fields => "fields",
            Self::Stacks => "stacks",
            Self::Mean => "mean",
            Self::Phases => "phases",
        }
    }

    /// The `.pvd` file that lists the series' snapshots with their times.
    pub(super) fn index_name(self) -> String {
        format!("{}.pvd", self.subfolder())
    }

    /// The file that holds a snapshot, or that lists its pieces.
    pub fn file_name(self, number: usize, in_pieces: bool) -> String {
        let extension = match (self, in_pieces) {
            (Self::Stacks, true) => "vtp",
            (Self::Stacks, false) => "vtr",
            (_, true) => "pvtu",
            (_, false) => "vtu",
        };
        format!("{}_{number:06}.{extension}", self.subfolder())
    }

    /// The file that holds one rank's piece of a snapshot.
    pub fn piece_name(self, number: usize, rank: usize) -> String {
        format!("{}_{number:06}_{rank:04}.vtu", self.subfolder())
    }

    /// The series' files in a run's folder, complete or partial: each snapshot's number, and the path from that folder.
    pub(super) fn files_in(self, folder: &Path) -> Result<Vec<(usize, PathBuf)>, OutputError> {
        let numbered = |name: String| Some((self.number_of(&name)?, Path::new(self.subfolder()).join(name)));
        Ok(names_in(&folder.join(self.subfolder()))?.into_iter().filter_map(numbered).collect())
    }

    /// The snapshot's number in a file name, if the name is one of this series.
    fn number_of(self, name: &str) -> Option<usize> {
        let mut numbers = name.split(['_', '.']).filter_map(|part| part.parse().ok());
        let (number, rank) = (numbers.next()?, numbers.next().unwrap_or(0));
        let names = [self.file_name(number, false), self.file_name(number, true), self.piece_name(number, rank)];
        names.iter().any(|known| known == name.strip_suffix(PARTIAL).unwrap_or(name)).then_some(number)
    }
}
