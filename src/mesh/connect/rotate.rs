//! Random rotation of the reference axes of cells, so that a verification covers every face orientation.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::face::CellFace;
use crate::mesh::{Link, Mesh};
use crate::vector::difference;

/// For each old axis, the new face that takes the place of its lower face.
type Rotation = [usize; 3];

/// The 4 or 24 proper rotations of a cell.
fn rotations(dimension: usize) -> Vec<Rotation> {
    // The three axes differ, and the swaps and the reversals together are even in number.
    let is_proper = |&[a, b, c]: &Rotation| {
        let distinct = a / 2 != b / 2 && b / 2 != c / 2 && a / 2 != c / 2;
        let swaps = usize::from(a > b) + usize::from(a > c) + usize::from(b > c);
        distinct && (swaps + a + b + c).is_multiple_of(2) && (dimension == 3 || c == 4)
    };
    (0..216).map(|code| [code % 6, code / 6 % 6, code / 36]).filter(is_proper).collect()
}

impl Mesh {
    /// Gives each cell a random rotation of its reference axes. The geometry is unchanged, but no longer structured.
    pub fn rotate_cells(&mut self, seed: u64) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let choices = rotations(self.dimension);
        let chosen: Vec<_> = (0..self.cell_count()).map(|_| choices[random.random_range(0..choices.len())]).collect();
        let moved = |(cell, face): CellFace| (cell, chosen[cell][face / 2] ^ (face % 2));
        let (old, n) = (self.clone(), self.order + 1);

        for (cell, nodes) in self.nodes.chunks_exact_mut(n.pow(old.dimension as u32)).enumerate() {
            for (at, &node) in old.cell_nodes(cell).iter().enumerate() {
                let offset = |axis: usize| {
                    let (index, lower) = (at / n.pow(axis as u32) % n, chosen[cell][axis]);
                    n.pow(lower as u32 / 2) * if lower % 2 == 0 { index } else { n - 1 - index }
                };
                nodes[(0..old.dimension).map(offset).sum::<usize>()] = node;
            }
        }
        for here in old.faces() {
            match old.link(here.0, here.1) {
                Link::Cell { cell, face, .. } => {
                    let shift = difference(old.face_centre((cell, face)), old.face_centre(here));
                    let (here, there) = (moved(here), moved((cell, face)));
                    self.join(
                        here,
                        there,
                        self.matching_orientation(here, there, shift).expect("linked faces coincide"),
                    );
                }
                boundary => self.set_link(moved(here), boundary),
            }
        }
        for face in self.periods.iter_mut().flat_map(|period| &mut period.faces) {
            *face = moved(*face);
        }
        self.structured = None;
    }
}
