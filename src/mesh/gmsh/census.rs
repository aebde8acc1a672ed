//! Counts the cells of a file from the heads of its elements, without reading a node.

use std::collections::BTreeMap;

use super::contents::Tag;
use super::cursor::Cursor;
use super::kind::Kind;
use super::sections::{self, Version};
use super::{Result, format2, format4};

/// The size of a file's mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeshSize {
    /// Fewer than the mesh has, if the elements of one entity are shared out between several groups.
    pub cells: usize,
    pub dimension: usize,
    pub order: usize,
}

/// The number of elements, by dimension and order, entity, and physical group (0 for none).
type Tally = BTreeMap<((usize, usize), Tag, Tag), usize>;

/// `None` if the file has no cells or is damaged, which reading it will explain.
pub fn take(bytes: &[u8]) -> Option<MeshSize> {
    let mut tally = tally(&mut Cursor::new(bytes)).ok()?;
    let (dimension, order) = tally.keys().next_back().filter(|key| key.0.0 >= 2)?.0;
    tally.retain(|key, _| key.0.0 == dimension);
    let has_groups = tally.keys().any(|key| key.2 != 0);
    // Format 2.2 repeats an entity's elements for each of its groups.
    let mut entities = BTreeMap::new();
    for ((_, entity, _), count) in tally.into_iter().filter(|(key, _)| key.2 != 0 || !has_groups) {
        entities.entry(entity).and_modify(|most| *most = count.max(*most)).or_insert(count);
    }
    Some(MeshSize { cells: entities.values().sum(), dimension, order })
}

fn tally(cursor: &mut Cursor) -> Result<Tally> {
    let (version, binary) = sections::header(cursor)?;
    let (mut tally, mut owners) = (Tally::new(), format4::Owners::new());
    let mut add = |kind: Kind, entity: Tag, group: Tag, count: usize| {
        *tally.entry(((kind.shape.dimension(), kind.order), entity, group)).or_default() += count;
    };
    while let Some(name) = cursor.section()? {
        let end = format!("$End{name}");
        cursor.line();
        cursor.binary = binary;
        match (version, name) {
            (Version::Two, "Elements") => format2::count_elements(cursor, &mut add)?,
            (Version::Four, "Entities") => format4::entities(cursor, &mut owners, false)?,
            (Version::Four, "PartitionedEntities") => format4::entities(cursor, &mut owners, true)?,
            (Version::Four, "Elements") => format4::count_elements(cursor, &owners, &mut add)?,
            _ => cursor.skip_to(&end),
        }
        cursor.expect(&end)?;
    }
    Ok(tally)
}
