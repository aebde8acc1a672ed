//! Gives each outer face its boundary: a periodic side, or else a physical group, or else an entity.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::contents::{ENTITY_NAMES, ElementOwner, MshContents, Tag};
use super::error::Result;
use super::periodic::PeriodicCopy;
use crate::mesh::search::SpatialIndex;
use crate::mesh::{Point, RawMesh};
use crate::vector::distance;

/// In a file without physical groups, the name of all outer faces that no element covers.
const UNNAMED: &str = "boundary";

/// Where the boundaries of a raw mesh came from.
pub struct BoundaryLabels {
    /// Whether they are physical groups, and not geometric entities.
    pub physical: bool,
    /// For each periodic pair, all names of each of its two sides, starting with that of its boundary. The first pair
    /// has the last two boundaries in the list, the second the two before, and so on.
    pub pairs: Vec<[Vec<String>; 2]>,
}

impl BoundaryLabels {
    /// Fills in the boundaries and tags of `raw`.
    pub fn label(contents: &MshContents, raw: &mut RawMesh) -> Result<Self> {
        let outer = OuterFaces::new(contents, raw);
        let mut periodic = vec![false; outer.faces.len()];
        let mut pairs = Vec::new();
        for copy in contents.copies.iter().filter(|copy| copy.dimension == outer.dimension) {
            let [mut image, mut source] = outer.faces_of(copy);
            image.last().map_or(Ok(()), |&face| copy.check_translation(contents, outer.centre(face)))?;
            source.retain(|&face| !periodic[face]);
            image.retain(|&face| !periodic[face] && !source.contains(&face));
            // A copy to or from an inner surface only shapes the mesh.
            if !image.is_empty() && !source.is_empty() {
                source.iter().chain(&image).for_each(|&face| periodic[face] = true);
                pairs.push([(copy.entities[1], source), (copy.entities[0], image)]);
            }
        }

        let mut named: BTreeMap<String, BTreeSet<usize>> = BTreeMap::new();
        for face in (0..outer.faces.len()).filter(|&face| !periodic[face]) {
            for name in outer.names(face) {
                named.entry(name).or_default().insert(face);
            }
        }
        let side_names = |(entity, faces): &(Tag, BTreeSet<usize>)| {
            let mut names: Vec<String> = Vec::new();
            for name in faces.iter().flat_map(|&face| outer.names(face)) {
                // Only a physical group says that its periodic faces belong with its other ones.
                if !names.contains(&name) && (outer.physical || !named.contains_key(&name)) {
                    names.push(name);
                }
            }
            if names.is_empty() { vec![format!("{} {entity}", ENTITY_NAMES[outer.dimension])] } else { names }
        };
        let names: Vec<_> = pairs.iter().map(|pair| pair.each_ref().map(side_names)).collect();
        let paired = pairs.into_iter().zip(&names).rev().flat_map(|(pair, names)| names.iter().zip(pair));
        let paired = paired.map(|(names, (_, faces))| (names[0].clone(), faces));
        for (boundary, (name, faces)) in named.into_iter().chain(paired).enumerate() {
            raw.boundaries.push(name);
            raw.tags.extend(faces.into_iter().map(|face| (outer.faces[face].clone(), boundary)));
        }
        Ok(Self { physical: outer.physical, pairs: names })
    }
}

/// The outer faces, and what the file says of them.
struct OuterFaces<'a> {
    contents: &'a MshContents,
    /// The dimension of the faces, one less than that of the cells.
    dimension: usize,
    /// The sorted vertices of each face, in sorted order.
    faces: Vec<Vec<Tag>>,
    /// The owners of the elements that cover each face.
    owners: Vec<Vec<&'a ElementOwner>>,
    /// The faces that lie on each entity.
    by_entity: HashMap<Tag, BTreeSet<usize>>,
    /// Whether any face is in a physical group.
    physical: bool,
}

impl<'a> OuterFaces<'a> {
    fn new(contents: &'a MshContents, raw: &RawMesh) -> Self {
        let (dimension, faces) = (raw.dimension - 1, raw.outer_faces());
        let mut owners = vec![Vec::new(); faces.len()];
        let mut by_entity: HashMap<_, BTreeSet<_>> = HashMap::new();
        for element in contents.elements.iter().filter(|element| element.kind.shape.dimension() == dimension) {
            let mut vertices = element.corners().to_vec();
            vertices.sort_unstable();
            if let Ok(face) = faces.binary_search(&vertices) {
                owners[face].push(&element.owner);
                by_entity.entry(element.owner.entity).or_default().insert(face);
            }
        }
        let physical = owners.iter().flatten().any(|owner| !owner.groups.is_empty());
        Self { contents, dimension, faces, owners, by_entity, physical }
    }

    /// The names of the boundaries that a face belongs to.
    fn names(&self, face: usize) -> Vec<String> {
        let owners = &self.owners[face];
        if !self.physical {
            let entity = owners.iter().map(|owner| owner.entity).find(|&entity| entity != 0);
            return vec![entity.map_or_else(|| UNNAMED.to_owned(), |entity| entity.to_string())];
        }
        let name =
            |&group: &Tag| self.contents.names.get(&(self.dimension, group)).cloned().unwrap_or(group.to_string());
        owners.iter().flat_map(|owner| owner.groups.iter()).map(name).collect()
    }

    fn centre(&self, face: usize) -> Point {
        let vertices = &self.faces[face];
        let sum = |c: usize| vertices.iter().map(|vertex| self.contents.nodes[vertex][c]).sum::<f64>();
        [0, 1, 2].map(|c| sum(c) / vertices.len() as f64)
    }

    /// The faces of a copy's image and of its source. If the elements of a side were not saved, it consists of those
    /// faces without an element that the copy maps onto the other side.
    fn faces_of(&self, copy: &PeriodicCopy) -> [BTreeSet<usize>; 2] {
        let saved = copy.entities.map(|entity| self.by_entity.get(&entity));
        if let [Some(image), Some(source)] = saved {
            return [image.clone(), source.clone()];
        }
        let bare = || (0..self.faces.len()).filter(|&face| self.owners[face].is_empty()).collect();
        let [images, sources] =
            saved.map(|faces| -> Vec<_> { faces.map_or_else(bare, |faces| faces.iter().copied().collect()) });
        let centres = SpatialIndex::of_points(images.iter().map(|&face| self.centre(face)));
        let map = copy.map(self.contents);
        let pair = |source: usize| {
            let centre = self.centre(source);
            let radius = 1e-4 * distance(self.contents.nodes[&self.faces[source][0]], centre);
            let at = centres.within(radius, map.as_ref()?(centre)).next()?;
            Some((images[at], source))
        };
        let (image, source) = sources.into_iter().filter_map(pair).unzip();
        [image, source]
    }
}
