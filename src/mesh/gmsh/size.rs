//! Counts the cells of a file from the headers of its elements, without reading a node.

use std::collections::BTreeMap;

use super::contents::Tag;
use super::cursor::Cursor;
use super::element_type::ElementType;
use super::error::Result;
use super::sections::{self, Version};
use super::{format2, format4};

/// The size of a file's mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeshSize {
    /// A lower bound, which is exact unless the elements of one entity are divided between several physical groups.
    pub cells: usize,
    pub dimension: usize,
    pub order: usize,
}

/// The number of elements, by dimension and order, entity, and physical group (0 for none).
type ElementCounts = BTreeMap<((usize, usize), Tag, Tag), usize>;

/// `None` if the file has no cells or is corrupt. Reading the mesh then gives the reason.
pub fn read(bytes: &[u8]) -> Option<MeshSize> {
    let mut element_counts = count_elements(&mut Cursor::new(bytes)).ok()?;
    let (dimension, order) = element_counts.keys().next_back().filter(|key| key.0.0 >= 2)?.0;
    element_counts.retain(|key, _| key.0.0 == dimension);
    let has_groups = element_counts.keys().any(|key| key.2 != 0);
    // Format 2.2 repeats an entity's elements for each of its groups.
    let mut entities = BTreeMap::new();
    for ((_, entity, _), count) in element_counts.into_iter().filter(|(key, _)| key.2 != 0 || !has_groups) {
        entities.entry(entity).and_modify(|largest| *largest = count.max(*largest)).or_insert(count);
    }
    Some(MeshSize { cells: entities.values().sum(), dimension, order })
}

fn count_elements(cursor: &mut Cursor) -> Result<ElementCounts> {
    let (version, binary) = sections::header(cursor)?;
    let (mut element_counts, mut owners) = (ElementCounts::new(), format4::OwnersByEntity::new());
    let mut add = |kind: ElementType, entity: Tag, group: Tag, count: usize| {
        *element_counts.entry(((kind.shape.dimension(), kind.order), entity, group)).or_default() += count;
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
    Ok(element_counts)
}
