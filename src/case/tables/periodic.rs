//! `[boundary.NAME]` with `kind = "periodic"`, which changes the mesh instead of giving a condition.

use super::flow::boundary_keys;
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::{Mesh, format_point};

/// Whether the case gives this side `kind = "periodic"`.
pub fn is_declared(boundaries: &TableReader, name: &str) -> bool {
    let kind = boundaries.table(name).ok().and_then(|table| table.get(boundary_keys::KIND));
    kind.is_some_and(|kind| kind.choice(&[("periodic", ())]).is_ok())
}

/// Joins the sides that the case pairs, and checks what it says of those that the mesh has paired.
pub fn join(boundaries: &TableReader, mesh: &mut Mesh) -> Result<(), KeyError> {
    let (periodic, others): (Vec<_>, _) = boundaries.keys().into_iter().partition(|name| is_declared(boundaries, name));
    for name in others {
        if let Some(partner) = partners(mesh, name).first() {
            let hint = "Remove this condition, or undo the pairing in mesh.periodic or in the mesh file.";
            return Err(boundaries.error(name, format!("is a periodic side, paired with `{partner}`"), hint));
        }
        if mesh.periods.iter().flat_map(|period| period.names.as_flattened()).any(|side| side == name) {
            let hint = "In Gmsh, Periodic joins the sides as well as copying their mesh. Remove it if those faces need \
                        this condition. If they are periodic, take them out of this physical group.";
            return Err(boundaries.error(name, "has faces that the mesh file makes periodic", hint));
        }
    }
    for &name in &periodic {
        let table = boundaries.table(name)?;
        table.allow(&[boundary_keys::KIND, boundary_keys::PARTNER])?;
        if index(mesh, name).is_none() && partners(mesh, name).is_empty() {
            return Err(boundaries.error(name, "is not a boundary of the mesh", suggest_boundary(mesh, name)));
        }
        table.optional(boundary_keys::PARTNER, |partner| pair(boundaries, mesh, name, partner))?;
    }
    match periodic.into_iter().find(|name| index(mesh, name).is_some()) {
        Some(name) => {
            let hint = "Name the opposite side here, for example: partner = \"outlet\"";
            Err(boundaries.table(name)?.error(boundary_keys::PARTNER, "is missing", hint))
        }
        None => Ok(()),
    }
}

/// Joins the side `name` to the partner that `entry` names.
fn pair(boundaries: &TableReader, mesh: &mut Mesh, name: &str, entry: &ValueReader) -> Result<(), KeyError> {
    let partner = entry.name()?;
    let Some(first) = index(mesh, name) else {
        return match &partners(mesh, name)[..] {
            known if known.contains(&partner.as_str()) => Ok(()),
            known => {
                Err(entry.error("contradicts another pairing", format!("`{name}` is paired with `{}`.", known[0])))
            }
        };
    };
    let second = index(mesh, &partner).filter(|&second| second != first);
    let second = second.ok_or_else(|| entry.error("is not another open boundary", suggest_boundary(mesh, &partner)))?;
    if boundaries.get(&partner).is_some() && !is_declared(boundaries, &partner) {
        let hint = "Remove the partner's table, or give it kind = \"periodic\" too.";
        return Err(entry.error("has a condition of its own", hint));
    }
    mesh.join_periodic(first, second).map_err(|error| {
        entry.error(
            format!("does not match: the cell at {} {}", format_point(error.position), error.defect),
            "The two sides must have the same mesh, moved by one translation. In Gmsh, use Periodic Curve or Periodic \
             Surface. Rotations are not supported.",
        )
    })
}

fn index(mesh: &Mesh, name: &str) -> Option<usize> {
    mesh.boundaries.iter().position(|boundary| boundary == name)
}

/// The sides that this one is joined to, unless a part of it is still a boundary.
fn partners<'a>(mesh: &'a Mesh, name: &str) -> Vec<&'a str> {
    let pairs = mesh.periods.iter().flat_map(|period| &period.names);
    let both_ways = pairs.flat_map(|[first, second]| [(first, second), (second, first)]);
    both_ways.filter(|(side, _)| *side == name && index(mesh, name).is_none()).map(|(_, other)| &other[..]).collect()
}

fn suggest_boundary(mesh: &Mesh, name: &str) -> String {
    suggest(name, &mesh.boundaries.iter().map(String::as_str).collect::<Vec<_>>())
}
