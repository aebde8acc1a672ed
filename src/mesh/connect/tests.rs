use std::collections::HashSet;

use eddyline_kernels::basis::equispaced_points;

use super::*;
use crate::mesh::BoxDomain;
use crate::vector::{difference, distance};

fn unit_box(cells: &[usize], periodic: bool) -> Mesh {
    let (origin, size, stretch) = ([0.0; 3], [1.0; 3], [0.0; 3]);
    Mesh::from_box(&BoxDomain { cells: cells.to_vec(), origin, size, stretch, periodic: [periodic; 3] })
}

/// Takes a straight mesh apart. Vertices are numbered by their position.
fn raw(mesh: &Mesh) -> RawMesh {
    let number = |node: &Point| node.iter().fold(0, |number, x| 1000 * number + (120.0 * x).round() as usize);
    let corners: Vec<_> = mesh.nodes.iter().map(number).collect();
    let tags = mesh.faces().filter_map(|face| match mesh.link(face.0, face.1) {
        Link::Boundary(boundary) => Some((mesh.vertices(&corners, face), boundary)),
        Link::Cell { .. } => None,
    });
    let Mesh { dimension, order, nodes, boundaries, .. } = mesh.clone();
    RawMesh { dimension, order, nodes, tags: tags.collect(), corners, boundaries }
}

/// Checks that linked faces coincide node by node, up to their period.
fn assert_conforming(mesh: &Mesh) {
    for here in mesh.faces() {
        let Link::Cell { cell, face, orientation } = mesh.link(here.0, here.1) else { continue };
        let shift = |face| mesh.periods.iter().find(|period| period.faces.contains(&face)).map(|period| period.shift);
        let shift = difference(shift(here).unwrap_or_default(), shift((cell, face)).unwrap_or_default());
        let other = mesh.face_nodes((cell, face));
        for (at, node) in mesh.face_nodes(here).into_iter().enumerate() {
            let gap = difference(other[orientation.apply(at, mesh.order + 1)], node);
            assert!(distance(gap, shift) < 1e-12);
        }
    }
    assert!(mesh.measure().smallest_scaled_jacobian > 0.0);
}

fn defect(raw: RawMesh) -> Defect {
    Mesh::connect(raw).unwrap_err().defect
}

#[test]
fn rotated_cells_meet_in_every_orientation_and_are_linked_again() {
    for (cells, count) in [(&[4, 3][..], 2), (&[4, 3, 5], 8)] {
        let mut mesh = unit_box(cells, false);
        mesh.rotate_cells(1);
        assert_conforming(&mesh);
        assert_eq!(Mesh::connect(raw(&mesh)).unwrap().links, mesh.links);
        let seen = mesh.links.iter().filter_map(|link| match link {
            Link::Cell { orientation, .. } => Some((orientation.reversed, orientation.swapped)),
            Link::Boundary(_) => None,
        });
        assert_eq!(seen.collect::<HashSet<_>>().len(), count);
    }
}

#[test]
fn left_handed_cells_are_mirrored() {
    for cells in [&[3, 2][..], &[3, 2, 2]] {
        let mut raw_mesh = raw(&unit_box(cells, false));
        raw_mesh.nodes.iter_mut().for_each(|node| node[1] *= -1.0);
        assert_conforming(&Mesh::connect(raw_mesh).unwrap());
    }
}

#[test]
fn curved_sides_are_joined_with_one_or_more_cells_across() {
    for cells in [&[1, 1][..], &[2, 3], &[1, 1, 1], &[2, 1, 3]] {
        let straight = unit_box(cells, false);
        let nodes = (0..straight.cell_count()).flat_map(|cell| straight.sample(cell, &equispaced_points(3)));
        let nodes = nodes.map(|[x, y, z]| [x + 0.3 * y * (1.0 - y), y, z]).collect();
        let mut mesh = Mesh { order: 2, nodes, ..straight.clone() };
        mesh.rotate_cells(2);
        for _ in cells {
            mesh.join_periodic(0, 1).unwrap();
        }
        assert!(mesh.boundaries.is_empty());
        assert_conforming(&mesh);
        mesh.rotate_cells(3);
        assert_conforming(&mesh);
    }
}

#[test]
fn joining_the_sides_of_a_box_gives_the_periodic_box() {
    let mut mesh = unit_box(&[2, 1, 3], false);
    for (first, second) in [(5, 4), (0, 1), (1, 0)] {
        mesh.join_periodic(first, second).unwrap();
    }
    assert_eq!(format!("{mesh:?}"), format!("{:?}", unit_box(&[2, 1, 3], true)));
}

#[test]
fn sides_that_differ_are_not_joined() {
    for (first, second) in [(0, 2), (0, 0)] {
        let error = unit_box(&[2, 2], false).join_periodic(first, second).unwrap_err();
        assert!(error.to_string().starts_with("cell 0 at (0, 0.25, 0) has a face on `xmin`"), "{error}");
    }
}

#[test]
fn unused_names_and_inner_tags_are_dropped() {
    let mesh = unit_box(&[2, 1], false);
    let mut raw_mesh = raw(&mesh);
    raw_mesh.boundaries.insert(0, "inner".into());
    raw_mesh.tags.iter_mut().for_each(|tag| tag.1 += 1);
    raw_mesh.tags.push((mesh.vertices(&raw_mesh.corners, (0, 1)), 0));
    let connected = Mesh::connect(raw_mesh).unwrap();
    assert_eq!((connected.boundaries, connected.links), (mesh.boundaries, mesh.links));
}

#[test]
fn defects_are_told_apart() {
    let changed = |change: fn(&mut RawMesh)| {
        let mut raw_mesh = raw(&unit_box(&[2, 1], false));
        change(&mut raw_mesh);
        defect(raw_mesh)
    };
    assert_eq!(changed(|raw_mesh| raw_mesh.nodes.swap(0, 1)), Defect::Tangled);
    assert_eq!(changed(|raw_mesh| raw_mesh.nodes[0][0] = f64::NAN), Defect::Tangled);
    assert_eq!(changed(|raw_mesh| [5, 7].into_iter().for_each(|at| raw_mesh.nodes[at][0] = 0.2)), Defect::Overlapping);
    assert_eq!(changed(|raw_mesh| raw_mesh.tags.truncate(3)), Defect::Untagged);
    assert_eq!(
        changed(|raw_mesh| raw_mesh.tags.push((raw_mesh.tags[0].0.clone(), 1))),
        Defect::TaggedTwice("xmin".into(), "xmax".into())
    );
    let third_cell = |raw_mesh: &mut RawMesh| {
        raw_mesh.nodes.extend_from_within(4..);
        raw_mesh.corners.extend([raw_mesh.corners[4], 1, raw_mesh.corners[6], 2]);
    };
    assert_eq!(changed(third_cell), Defect::NonManifold);
}

#[test]
fn hanging_nodes_are_found() {
    for (coarse, fine) in [(&[1, 1][..], &[1, 2][..]), (&[1, 1, 1], &[1, 3, 2])] {
        let mut beside = unit_box(fine, false);
        beside.nodes.iter_mut().for_each(|node| node[0] += 1.0);
        let (mut raw_mesh, beside) = (raw(&unit_box(coarse, false)), raw(&beside));
        raw_mesh.nodes.extend(beside.nodes);
        raw_mesh.corners.extend(beside.corners);
        assert_eq!(defect(raw_mesh), Defect::Hanging);
    }
}
