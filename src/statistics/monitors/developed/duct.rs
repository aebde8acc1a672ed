//! The mean velocity over the cross-section of a duct.

use crate::flow::Flow;
use crate::mesh::Point;
use crate::statistics::geometry::{Isometry, Section};
use crate::statistics::monitor::Conclusion;
use crate::statistics::sampling::{Orbits, sorted_groups, volume_nodes};
use crate::statistics::table::{ResultTable, TableKind};
use crate::vector::{difference, dot, subtract_scaled};

const COLUMNS: [&str; 5] = ["y", "z", "u", "v", "w"];

/// A row for each node of the section, in the duct's frame. The mean is along the duct, and over each mirror that maps
/// the nodes onto each other; the rows then cover only the lower side of that mirror.
pub fn section(flow: &Flow, section: &Section, conclusion: &Conclusion) -> ResultTable {
    let (space, frame, n) = (&*flow.space, section.frame, flow.space.basis.nodes_1d());
    let velocity = conclusion.results.mean_fields.first().map_or(flow.state.velocity(), |mean| &mean.values);
    let beside_face = |&(cell, face): &(usize, usize)| {
        let nodes = space.mesh.sample(cell, &space.basis.rule.points).into_iter().enumerate();
        nodes.filter(move |(node, _)| node / n.pow(face as u32 / 2) % n == 0).map(|(_, position)| position)
    };
    let nodes: Vec<Point> =
        space.mesh.periods.iter().take(1).flat_map(|period| &period.faces).flat_map(beside_face).collect();
    let tolerance = 1e-4 * space.measures.shortest_edge;
    let by_z = sorted_groups(vec![nodes], |&node| dot(node, frame.0[2]), tolerance);
    let nodes = sorted_groups(by_z, |&node| dot(node, frame.0[1]), tolerance).concat();

    let means_at = |map: &Isometry| -> Option<Vec<Point>> {
        let mut orbits = Orbits::default();
        (0..nodes.len()).for_each(|at| _ = orbits.index(at, || map.apply(nodes[at])));
        let means =
            orbits.means((space, &section.homogeneity), 3, volume_nodes(space), |[batch, node, lane], values| {
                (0..3).for_each(|c| values[c] = velocity.batch(batch)[c * space.basis.points + node][lane]);
            });
        means.iter().map(|mean| mean[0].is_finite().then(|| map.turn([mean[0], mean[1], mean[2]]))).collect()
    };
    let mirrors: Vec<&Isometry> = section.mirrors.iter().filter(|mirror| means_at(mirror).is_some()).collect();
    let maps = mirrors.iter().fold(vec![Isometry::translation([0.0; 3])], |maps, mirror| {
        maps.iter().flat_map(|map| [*map, map.then(mirror)]).collect()
    });
    let images: Vec<Vec<Point>> = maps.iter().filter_map(means_at).collect();
    let is_lower = |&at: &usize| {
        mirrors.iter().all(|mirror| {
            frame.components(difference(mirror.apply(nodes[at]), nodes[at])).iter().all(|&step| step > -tolerance)
        })
    };
    let row = |at: usize| {
        let mean =
            images.iter().fold([0.0; 3], |sum, image| subtract_scaled(sum, -1.0 / images.len() as f64, image[at]));
        [&frame.components(nodes[at])[1..], &frame.components(mean)].concat()
    };
    ResultTable::new(TableKind::Profiles, &COLUMNS, (0..nodes.len()).filter(is_lower).map(row))
}
