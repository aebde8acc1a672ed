//! The state of a run under names, free of its layout in memory and of the ranks that hold it.
//!
//! Each part of the solver has one `checkpoint` method that lists its state. The same method saves it and restores it, so the
//! two cannot fall out of step.

use std::collections::BTreeMap;

use ciborium::Value;
use eddyline_kernels::{LANES, Pack};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// For each batch, the global index of the cell, face or line in each lane.
pub type Numbers<'a> = &'a [[Option<usize>; LANES]];

/// A part of a distributed array: `width` values for each of the cells, faces or lines whose global indices are
/// `numbers`.
#[derive(Clone, Debug, Default)]
pub struct StoredArray {
    pub width: usize,
    pub numbers: Vec<u64>,
    pub values: Vec<f64>,
}

/// An array to be stored. `read` sets the `width` values of the item at an index of `numbers`.
pub struct ArraySource<'a> {
    pub width: usize,
    pub numbers: &'a [u64],
    pub read: &'a dyn Fn(usize, &mut [f64]),
}

/// The named values that are the same on every rank.
pub type Values = BTreeMap<String, Value>;

/// Reads a named array from a checkpoint: calls the visitor with one part of it after another, until that returns false.
pub type Fetch<'a> = &'a mut dyn FnMut(&str, &mut dyn FnMut(&StoredArray) -> bool);

/// A checkpoint that is being written or read.
pub enum Archive<'a> {
    Saving {
        values: &'a mut Values,
        arrays: &'a mut dyn FnMut(&str, ArraySource),
    },
    /// `first_missing` gets the name of the first thing that is missing or has the wrong form.
    Restoring {
        values: &'a Values,
        arrays: Fetch<'a>,
        first_missing: &'a mut Option<String>,
    },
}

impl Archive<'_> {
    /// Whether a value may be restored. It guards the names that older checkpoints lack, and is always true on saving.
    pub fn has(&self, name: &str) -> bool {
        !matches!(self, Self::Restoring { values, .. } if !values.contains_key(name))
    }

    /// Saves or restores a value that is the same on every rank.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) {
        self.checked(name, value, |_, _| true);
    }

    /// As [`Self::value`]. A stored value is restored only if it `fits` in place of the present one.
    pub fn checked<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        value: &mut T,
        fits: impl Fn(&T, &T) -> bool,
    ) {
        match self {
            Self::Saving { values, .. } => {
                values.insert(name.to_owned(), Value::serialized(value).unwrap_or(Value::Null));
            }
            Self::Restoring { values, first_missing, .. } => {
                match read(values, name).filter(|stored| fits(stored, value)) {
                    Some(stored) => *value = stored,
                    None => drop(first_missing.get_or_insert_with(|| name.to_owned())),
                }
            }
        }
    }

    /// Saves or restores a distributed field, which has equally many packs for each batch of `numbers`.
    pub fn field(&mut self, name: &str, numbers: Numbers, packs: &mut [Pack]) {
        let width = packs.len() / numbers.len().max(1);
        let lanes = numbers.as_flattened().iter().enumerate();
        let mut lanes: Vec<(u64, usize)> = lanes.filter_map(|(place, &number)| Some((number? as u64, place))).collect();
        match self {
            Self::Saving { arrays, .. } => {
                let read = |index: usize, values: &mut [f64]| {
                    let (batch, lane) = (lanes[index].1 / LANES, lanes[index].1 % LANES);
                    values.iter_mut().zip(&packs[batch * width..]).for_each(|(value, pack)| *value = pack[lane]);
                };
                let numbers: Vec<u64> = lanes.iter().map(|lane| lane.0).collect();
                arrays(name, ArraySource { width, numbers: &numbers, read: &read });
            }
            Self::Restoring { .. } if lanes.is_empty() => {}
            Self::Restoring { arrays, first_missing, .. } => {
                lanes.sort_unstable();
                let (mut is_found, mut missing) = (vec![false; lanes.len()], lanes.len());
                arrays(name, &mut |piece| {
                    for (number, values) in
                        piece.numbers.iter().zip(piece.values.chunks_exact(width)).filter(|_| piece.width == width)
                    {
                        let Ok(index) = lanes.binary_search_by_key(number, |lane| lane.0) else { continue };
                        let (batch, lane) = (lanes[index].1 / LANES, lanes[index].1 % LANES);
                        packs[batch * width..].iter_mut().zip(values).for_each(|(pack, &value)| pack[lane] = value);
                        missing -= usize::from(!std::mem::replace(&mut is_found[index], true));
                    }
                    missing > 0
                });
                if missing > 0 {
                    first_missing.get_or_insert_with(|| name.to_owned());
                }
            }
        }
    }
}

/// The value of this name, if it is there and of this type.
pub fn read<T: DeserializeOwned>(values: &Values, name: &str) -> Option<T> {
    values.get(name)?.deserialized().ok()
}
