//! The sequence of a file's sections, and those that its formats share (Gmsh reference manual, "MSH file format").

use encoding_rs::WINDOWS_1252;

use super::contents::MshContents;
use super::cursor::{Binary, Cursor};
use super::error::{GmshError, Result};
use super::{format2, format4};

#[derive(Clone, Copy)]
pub enum Version {
    Two,
    Four,
}

pub fn parse(bytes: &[u8]) -> Result<MshContents> {
    let cursor = &mut Cursor::new(bytes);
    let (version, binary) = header(cursor)?;
    let mut contents = MshContents::default();
    let mut owners = format4::OwnersByEntity::new();
    while let Some(name) = cursor.section()? {
        let end = format!("$End{name}");
        cursor.line();
        cursor.binary = binary;
        match (version, name) {
            (_, "PhysicalNames") => names(cursor, &mut contents)?,
            (Version::Two, "Nodes") => format2::nodes(cursor, &mut contents, false)?,
            (Version::Two, "ParametricNodes") => format2::nodes(cursor, &mut contents, true)?,
            (Version::Two, "Elements") => format2::elements(cursor, &mut contents)?,
            (Version::Two, "Periodic") => contents.copies.extend(format2::periodic(cursor)?),
            (Version::Four, "Entities") => format4::entities(cursor, &mut owners, false)?,
            (Version::Four, "PartitionedEntities") => format4::entities(cursor, &mut owners, true)?,
            (Version::Four, "Nodes") => format4::nodes(cursor, &mut contents)?,
            (Version::Four, "Elements") => format4::elements(cursor, &mut contents, &owners)?,
            (Version::Four, "Periodic") => contents.copies.extend(format4::periodic(cursor)?),
            _ => cursor.skip_to(&end),
        }
        cursor.expect(&end)?;
    }
    Ok(contents)
}

pub fn header(cursor: &mut Cursor) -> Result<(Version, Option<Binary>)> {
    let first_word = cursor.clone().word();
    cursor.skip_to("$MeshFormat");
    if !cursor.accept("$MeshFormat") {
        return Err(other_format(first_word));
    }
    let version = match cursor.text("a version")? {
        2.0..3.0 => Version::Two,
        4.1 => Version::Four,
        other => {
            let hint = "Save the mesh with Mesh.MshFileVersion = 4.1 or 2.2.";
            return Err(cursor.error(&format!("the format {other:?} is not supported"), hint));
        }
    };
    let (is_binary, size_width) = (cursor.size()? != 0, cursor.size()?);
    let binary = is_binary.then(|| byte_order(cursor, size_width)).transpose()?;
    cursor.expect("$EndMeshFormat")?;
    Ok((version, binary))
}

/// Names the format of a file without `$MeshFormat`, where its first word tells it.
fn other_format(first_word: &[u8]) -> GmshError {
    match first_word {
        // Each section of a Fluent mesh is a list in brackets that starts with a number.
        [b'('] | [b'(', b'0'..=b'9', ..] => GmshError::new(
            "it is an ANSYS Fluent mesh, which shares the extension .msh with Gmsh's",
            "meshio writes this format unless it is given file_format=\"gmsh22\". Write the mesh again with that, or \
             run `meshio convert --output-format gmsh22 OLD.msh NEW.msh`. From another mesher, export CGNS, UNV or \
             Nastran, open that in Gmsh, and save it as .msh.",
        ),
        b"$NOD" => GmshError::new(
            "it is in Gmsh's format 1, which is not supported",
            "Convert it with `gmsh OLD.msh -save -format msh41 -o NEW.msh`.",
        ),
        _ => GmshError::new(
            "it has no $MeshFormat section, so it is not a Gmsh mesh",
            "Give the mesh, not its geometry: `gmsh -3 NAME.geo` writes NAME.msh, in format 4.1.",
        ),
    }
}

/// A binary file shows its byte order by the integer 1.
fn byte_order(cursor: &mut Cursor, size_width: usize) -> Result<Binary> {
    cursor.line();
    match (cursor.line(), size_width) {
        ([1, 0, 0, 0], 4 | 8) => Ok(Binary { big_endian: false, size_width }),
        ([0, 0, 0, 1], 4 | 8) => Ok(Binary { big_endian: true, size_width }),
        _ => Err(cursor.corrupt("the binary layout is not one that Gmsh writes")),
    }
}

/// `$PhysicalNames`, which is always text. Format 2.0 leaves out the dimension, and its names hold in every one.
fn names(cursor: &mut Cursor, contents: &mut MshContents) -> Result<()> {
    cursor.binary = None;
    for _ in 0..cursor.size()? {
        let first = cursor.int()?;
        let (dimensions, tag) = if cursor.is_at_quote() { (0..=3, first) } else { (first..=first, cursor.int()?) };
        let line = cursor.line();
        let line = str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into);
        let name = line.trim_matches('"').trim();
        if !name.is_empty() {
            let name = name.replace(char::is_control, " ");
            contents.names.extend(dimensions.map(|dimension| ((dimension, tag), name.clone())));
        }
    }
    Ok(())
}
