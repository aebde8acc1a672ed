//! The sections of format 2.2. Their leading counts are text, even in a binary file.

use super::contents::{Element, ElementOwner, MshContents, Tag};
use super::cursor::Cursor;
use super::element_type::ElementType;
use super::error::Result;
use super::periodic::PeriodicCopy;

fn count(cursor: &mut Cursor) -> Result<usize> {
    let count = cursor.text("a count")?;
    cursor.line();
    Ok(count)
}

pub fn nodes(cursor: &mut Cursor, contents: &mut MshContents, parametric: bool) -> Result<()> {
    for _ in 0..count(cursor)? {
        contents.read_node(cursor.int()?, cursor)?;
        if parametric {
            let (dimension, _entity) = (cursor.int()?, cursor.int()?);
            cursor.repeat(if dimension < 3 { dimension } else { 0 }, Cursor::real)?;
        }
    }
    Ok(())
}

pub fn elements(cursor: &mut Cursor, contents: &mut MshContents) -> Result<()> {
    let total = count(cursor)?.saturating_add(contents.elements.len());
    while contents.elements.len() < total {
        if cursor.binary.is_some() {
            let (kind, run, tags) = (cursor.kind()?, cursor.int()?, cursor.int()?);
            for _ in 0..run {
                contents.elements.push(element(cursor.int()?, kind, tags, cursor)?);
            }
        } else {
            contents.elements.push(element(cursor.int()?, cursor.kind()?, cursor.int()?, cursor)?);
        }
    }
    Ok(())
}

/// Skips through `$Elements`, and calls `add(type, entity, physical group, 1)` for each element.
pub fn count_elements(cursor: &mut Cursor, mut add: impl FnMut(ElementType, Tag, Tag, usize)) -> Result<()> {
    let mut left = count(cursor)?;
    while left > 0 {
        let head = cursor.binary.map(|_| Ok((cursor.kind()?, cursor.int()?, cursor.int()?))).transpose()?;
        for _ in 0..head.map_or(1, |(_, run, _)| run) {
            let _number = cursor.int()?;
            let (kind, _, tags) = head.map_or_else(|| Ok((cursor.kind()?, 1, cursor.int()?)), Ok)?;
            let mut tag = |at: usize| if at < tags { cursor.int() } else { Ok(0) };
            let (group, entity) = (tag(0)?, tag(1)?);
            cursor.skip(1, tags.saturating_sub(2).saturating_add(kind.nodes).saturating_mul(4))?;
            add(kind, entity, group, 1);
            left = left.saturating_sub(1);
        }
    }
    Ok(())
}

/// The tags are the physical group (0 for none), the entity, and then partitions.
fn element(number: Tag, kind: ElementType, tags: usize, cursor: &mut Cursor) -> Result<Element> {
    let tags = cursor.repeat(tags, Cursor::int)?;
    let groups = tags.iter().take(1).copied().filter(|&group| group != 0).collect();
    let owner = ElementOwner { entity: tags.get(1).copied().unwrap_or(0), groups };
    Ok(Element { number, kind, owner, nodes: cursor.repeat(kind.nodes, Cursor::int)? })
}

/// `$Periodic`, which is always text.
pub fn periodic(cursor: &mut Cursor) -> Result<Vec<PeriodicCopy>> {
    cursor.binary = None;
    cursor.list(|cursor| {
        let (dimension, entities) = (cursor.int()?, [cursor.int()?, cursor.int()?]);
        let entries = if cursor.accept("Affine") { 16 } else { 0 };
        let matrix = cursor.repeat(entries, Cursor::real)?.try_into().ok();
        Ok(PeriodicCopy {
            dimension,
            entities,
            matrix,
            nodes: cursor.list(|cursor| Ok([cursor.int()?, cursor.int()?]))?,
        })
    })
}
