//! The sections of format 4.1, which have the same fields as text and in binary.

use std::collections::HashMap;

use super::contents::{Element, ElementOwner, MshContents, Tag};
use super::cursor::Cursor;
use super::element_type::ElementType;
use super::error::Result;
use super::periodic::PeriodicCopy;

/// The owner of the elements of each entity, by the entity's dimension and tag.
pub type OwnersByEntity = HashMap<(usize, Tag), ElementOwner>;

/// `$Entities` or `$PartitionedEntities`. The pieces of a partitioned entity stand for the whole.
pub fn entities(cursor: &mut Cursor, owners: &mut OwnersByEntity, partitioned: bool) -> Result<()> {
    if partitioned {
        let _partitions = cursor.size()?;
        let _ghosts = cursor.list(|cursor| cursor.repeat(2, Cursor::int))?;
    }
    for (dimension, count) in cursor.repeat(4, Cursor::size)?.into_iter().enumerate() {
        for _ in 0..count {
            let tag = cursor.int()?;
            let mut parent = (dimension, tag);
            if partitioned {
                parent = (cursor.int()?, cursor.int()?);
                let _partitions = cursor.list(Cursor::int)?;
            }
            let _extent = cursor.repeat(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
            let groups = cursor.list(Cursor::int)?.into();
            if dimension > 0 {
                let _bounding_entities = cursor.list(Cursor::int)?;
            }
            // A piece of lower dimension than its parent is only a cut between partitions.
            let owner =
                if parent.0 == dimension { ElementOwner { entity: parent.1, groups } } else { ElementOwner::default() };
            owners.insert((dimension, tag), owner);
        }
    }
    Ok(())
}

/// The number of blocks in a section. The total and the range of tags that follow it are not needed.
fn blocks(cursor: &mut Cursor) -> Result<usize> {
    Ok(cursor.repeat(4, Cursor::size)?[0])
}

pub fn nodes(cursor: &mut Cursor, contents: &mut MshContents) -> Result<()> {
    for _ in 0..blocks(cursor)? {
        let (dimension, _entity, parametric) = (cursor.int()?, cursor.int()?, cursor.int()? != 0);
        for tag in cursor.list(Cursor::size)? {
            contents.read_node(tag, cursor)?;
            cursor.repeat(if parametric { dimension } else { 0 }, Cursor::real)?;
        }
    }
    Ok(())
}

pub fn elements(cursor: &mut Cursor, contents: &mut MshContents, owners: &OwnersByEntity) -> Result<()> {
    for _ in 0..blocks(cursor)? {
        let (dimension, entity, kind) = (cursor.int()?, cursor.int()?, cursor.kind()?);
        let owner =
            owners.get(&(dimension, entity)).cloned().unwrap_or(ElementOwner { entity, ..ElementOwner::default() });
        for _ in 0..cursor.size()? {
            let (number, nodes) = (cursor.size()?, cursor.repeat(kind.nodes, Cursor::size)?);
            contents.elements.push(Element { number, kind, owner: owner.clone(), nodes });
        }
    }
    Ok(())
}

/// Skips through `$Elements`, and calls `add(type, entity, first physical group, count)` for each block.
pub fn count_elements(
    cursor: &mut Cursor,
    owners: &OwnersByEntity,
    mut add: impl FnMut(ElementType, Tag, Tag, usize),
) -> Result<()> {
    for _ in 0..blocks(cursor)? {
        let (dimension, entity, kind, count) = (cursor.int()?, cursor.int()?, cursor.kind()?, cursor.size()?);
        if cursor.binary.is_none() {
            cursor.line();
        }
        cursor.skip(count, cursor.binary.map_or(0, |binary| binary.size_width) * (1 + kind.nodes))?;
        let group = owners.get(&(dimension, entity)).and_then(|owner| owner.groups.first());
        add(kind, entity, group.copied().unwrap_or(0), count);
    }
    Ok(())
}

pub fn periodic(cursor: &mut Cursor) -> Result<Vec<PeriodicCopy>> {
    cursor.list(|cursor| {
        let (dimension, entities) = (cursor.int()?, [cursor.int()?, cursor.int()?]);
        let matrix = cursor.list(Cursor::real)?.try_into().ok();
        Ok(PeriodicCopy {
            dimension,
            entities,
            matrix,
            nodes: cursor.list(|cursor| Ok([cursor.size()?, cursor.size()?]))?,
        })
    })
}
