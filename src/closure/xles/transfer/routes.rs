//! How values move between the boxes of the cells and those of a sheet's stacks.

use std::collections::BTreeMap;

use eddyline_kernels::{LANES, Pack};

use super::box_filter::BoxFilter;
use crate::closure::xles::geometry::Stacks;
use crate::dg::{Field, Space};
use crate::mesh::{ALONG, ChordEnd, Frame};
use crate::parallel::Route;

/// A chord, and a cell's place in it.
type Visit = (usize, usize);

pub struct BoxRoutes {
    to_stacks: Route,
    /// From u, w and v on the boxes of the stacks.
    to_cells: Route,
    /// The passages that the sheet runs through, in ascending order, each with ones in the lanes where it does.
    passages: Vec<(usize, Pack)>,
    /// From the first and the second end of each stack, for each of u and w.
    to_walls: Route,
    /// For each boundary face, ones in the lanes where the sheet's stacks stand on it.
    walls: Vec<Pack>,
}

impl BoxRoutes {
    pub fn new(boxes: &mut BoxFilter, stacks: &Stacks) -> Self {
        let (space, n, height, lines) = (boxes.space.clone(), stacks.n, stacks.height(), stacks.lines());
        let (world, points, face_points, chords) =
            (space.world(), space.basis.points, space.basis.face_points, &stacks.sheet.chords);
        let passage_count = space.layout.batches() * boxes.axes.len();
        let to_stacks =
            Route::new(world, [passage_count, 3, points], stacks.layout.batches() * height, |pack, lane| {
                let ((chord, [i, j]), level) = (stacks.place(stacks.layout.cells[pack / height][lane]?), pack % height);
                let frame = chords[chord][level / n];
                let (rank, slot) = space.layout.owner(frame.cell);
                Some((rank, [boxes.passage(frame, slot), frame.point([i, j, level % n], n), slot.lane]))
            });
        boxes.reserve(to_stacks.ghost_batches());

        let mut visits: BTreeMap<usize, [Option<Visit>; LANES]> = BTreeMap::new();
        for (chord, frames) in chords.iter().enumerate() {
            for (place, &frame) in frames.iter().enumerate() {
                let Some(slot) = space.layout.slot(frame.cell) else { continue };
                visits.entry(boxes.passage(frame, slot)).or_default()[slot.lane] = Some((chord, place));
            }
        }
        // The rank, batch and lane of the line through a node, and the number of its box there.
        let line_at = |(chord, place): Visit, node: usize| {
            let [i, j, level] = chords[chord][place].indices(node, n);
            (stacks.layout.owner(lines[(chord * n + j) * n + i]), place * n + level)
        };
        let listed: Vec<_> = visits.values().collect();
        let to_cells = Route::new(world, [stacks.layout.batches(), 3, height], listed.len() * points, |pack, lane| {
            let ((rank, slot), level) = line_at(listed[pack / points][lane]?, pack % points);
            Some((rank, [slot.batch, level, slot.lane]))
        });

        let faces = &space.layout.boundary_faces;
        // For a lane of a boundary face: the cell and the end of the chord that stands on it, if that end is a wall.
        let standing = |index: usize, lane: usize| {
            let (face, axis) = (&faces[index], boxes.axes.iter().position(|&axis| axis == faces[index].face / 2)?);
            let visit = face.boundaries[lane].and(visits.get(&(face.batch * boxes.axes.len() + axis))?[lane])?;
            let frame: Frame = chords[visit.0][visit.1];
            let end = usize::from(face.face == frame.ahead[ALONG]);
            (stacks.sheet.ends[end] == ChordEnd::Wall).then_some((visit, end))
        };
        let to_walls = Route::new(world, [stacks.layout.batches(), 2, 2], faces.len() * face_points, |pack, lane| {
            let (visit, end) = standing(pack / face_points, lane)?;
            let ((rank, slot), _) = line_at(visit, node_behind(faces[pack / face_points].face, pack % face_points, n));
            Some((rank, [slot.batch, end, slot.lane]))
        });
        Self {
            walls: (0..faces.len())
                .map(|index| Pack::from_fn(|lane| f64::from(standing(index, lane).is_some())))
                .collect(),
            passages: visits
                .iter()
                .map(|(&passage, lanes)| (passage, Pack::from_fn(|lane| f64::from(lanes[lane].is_some()))))
                .collect(),
            to_stacks,
            to_cells,
            to_walls,
        }
    }

    /// An unallocated field for u, w and v on the boxes of the stacks, and room for u and w at the two ends.
    pub fn fields(&self, stacks: &Stacks) -> [Field; 2] {
        let batches = stacks.layout.batches();
        [
            Field::unallocated(batches, self.to_cells.ghost_batches(), 3 * stacks.height()),
            Field::with_ghosts(batches, self.to_walls.ghost_batches(), 4),
        ]
    }

    /// Fetches the box means that other ranks hold, of the first `count` quantities. They last until another sheet does so.
    pub fn fetch(&mut self, boxes: &mut BoxFilter, count: usize) {
        self.to_stacks.fill(boxes.means.whole_mut(), count);
    }

    /// Copies the box means of a batch of stacks out of `boxes`: as many quantities as fill `means`.
    #[inline(always)]
    pub fn gather(&self, boxes: &BoxFilter, stacks: &Stacks, batch: usize, means: &mut [Pack]) {
        let (height, occupied) = (stacks.height(), stacks.layout.occupied[batch]);
        for (quantity, means) in means.chunks_exact_mut(height).enumerate() {
            self.to_stacks.pick(boxes.means.whole(), quantity, batch * height, occupied, means);
        }
    }

    /// Adds the polynomials with these box means to `field`, or with `is_first` sets it to them. It is a vector,
    /// or a scalar whose means stand in the place of u.
    pub fn scatter(&mut self, boxes: &BoxFilter, means: &mut Field, field: &mut Field, is_first: bool) {
        let (points, axes) = (boxes.space.basis.points, boxes.axes.len());
        self.to_cells.fill(means.whole_mut(), field.width() / points);
        boxes.space.batches.each(
            field.all(),
            #[inline(always)]
            |batch, vector, mut scratch| {
                if is_first {
                    vector.fill(Pack::zero());
                }
                let (cell, first) = (scratch.take(points), self.passages.partition_point(|own| own.0 < batch * axes));
                for (place, &(passage, lanes)) in
                    self.passages.iter().enumerate().skip(first).take_while(|own| own.1.0 / axes == batch)
                {
                    for component in 0..vector.len() / points {
                        self.to_cells.pick(means.whole(), component, place * points, lanes, cell);
                        if vector.len() == points {
                            boxes.add_scalar(cell, vector, scratch.lend());
                        } else {
                            boxes.add_polynomial(passage, component, cell, vector, scratch.lend());
                        }
                    }
                }
            },
        );
    }

    /// Sets the two quantities of the wall faces that the stacks stand on to those at their ends, times these factors.
    pub fn set_walls(&mut self, space: &Space, ends: &mut Field, factors: [f64; 2], faces: &mut Field) {
        self.to_walls.fill(ends.whole_mut(), 2);
        let count = space.basis.face_points;
        space.batches.over(self.walls.len()).each(faces.all(), |index, quantities, mut scratch| {
            let (values, lanes) = (scratch.take(count), self.walls[index]);
            for (quantity, results) in quantities.chunks_exact_mut(count).enumerate().filter(|_| lanes != Pack::zero())
            {
                self.to_walls.pick(ends.whole(), quantity, index * count, lanes * factors[quantity], values);
                results
                    .iter_mut()
                    .zip(&*values)
                    .for_each(|(result, &value)| *result = *result * (-lanes + 1.0) + value);
            }
        });
    }

    /// Adds `factor` times the u and w at each end to the vector on the wall that the stack stands on.
    pub fn add_to_walls(&mut self, boxes: &BoxFilter, ends: &mut Field, factor: f64, faces: &mut Field) {
        self.to_walls.fill(ends.whole_mut(), 2);
        let (space, n, face_points) = (&boxes.space, boxes.space.basis.nodes_1d(), boxes.space.basis.face_points);
        space.batches.over(self.walls.len()).each(faces.all(), |index, vector, mut scratch| {
            let (face, values) = (&space.layout.boundary_faces[index], scratch.take(face_points));
            let axis = boxes.axes.iter().position(|&axis| axis == face.face / 2);
            let Some(axis) = axis.filter(|_| self.walls[index] != Pack::zero()) else { return };
            let rows = boxes.directions.group(face.batch * boxes.axes.len() + axis);
            for tangent in 0..2 {
                self.to_walls.pick(ends.whole(), tangent, index * face_points, self.walls[index] * factor, values);
                for component in (0..3).filter(|component| rows.uses(3 * tangent + component)) {
                    for (point, (sum, &value)) in vector[component * face_points..].iter_mut().zip(&*values).enumerate()
                    {
                        *sum += rows.entry(node_behind(face.face, point, n), 3 * tangent + component) * value;
                    }
                }
            }
        });
    }
}

/// The node of a cell that is nearest to a point of a face.
fn node_behind(face: usize, point: usize, n: usize) -> usize {
    let below = n.pow(face as u32 / 2);
    point % below + below * (face % 2 * (n - 1) + n * (point / below))
}
