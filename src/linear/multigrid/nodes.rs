//! The nodes of continuous elements, which are the Lobatto points that cells share.
//!
//! Where the eight lanes of a batch have the same neighbours, their eight nodes form one pack of a vector, which moves
//! as a whole. These regular packs come first, and the other nodes follow one by one.

use eddyline_kernels::{Isa, LANES, Pack};

use crate::dg::{Rule, Space};
use crate::mesh::{Link, Mesh};
use crate::parallel::Batches;

/// Loops over nodes take this many packs at a time.
pub const CHUNK: usize = 64;

/// The packs in a vector of `count` unknowns. At least one more entry follows them, and stays zero.
pub fn padded_packs(count: usize) -> usize {
    (count + 1).div_ceil(CHUNK * LANES) * CHUNK
}

/// The loop over the chunks of a vector of `count` unknowns.
pub fn chunks(count: usize, isa: Isa) -> Batches {
    Batches::new(padded_packs(count) / CHUNK, 2 * CHUNK, CHUNK, isa)
}

/// The values of every cell at its own nodes, by batch, and then a pack of zeros.
pub struct Copies(Vec<Pack<f32>>);

impl Copies {
    pub fn new(nodes: &Nodes) -> Self {
        Self(vec![Pack::zero(); nodes.packs.len() + 1])
    }

    /// All batches, for a loop to share out.
    pub fn all(&mut self) -> &mut [Pack<f32>] {
        self.0.split_last_mut().map_or(&mut [], |(_, batches)| batches)
    }
}

pub struct Nodes {
    pub degree: usize,
    /// Nodes of a cell.
    pub points: usize,
    /// The number of unknowns. Nodes on a Dirichlet boundary, and those of empty lanes, all have this number.
    pub count: usize,
    pub chunks: Batches,
    /// The number of regular packs.
    regular: usize,
    /// For each node of each batch, its regular pack, or else `regular` plus its place in `numbers`.
    packs: Vec<u32>,
    numbers: Vec<[u32; LANES]>,
    /// For each pack of a vector, where its entries of `whole`, or else of `scattered`, start and end.
    ranges: Vec<[u32; 2]>,
    /// The packs of [`Copies`] that add up to the regular packs.
    whole: Vec<u32>,
    /// The places in [`Copies`] that add up to the other packs.
    scattered: Vec<[u32; LANES]>,
}

impl Nodes {
    pub fn new(space: &Space, degree: usize, rules: &[Rule]) -> Self {
        let points = (degree + 1).pow(space.dimension() as u32);
        let (cell_packs, copies) = (space.layout.batches() * points, copies_of_nodes(space, degree, rules));
        let nodes: Vec<&[(u32, u32)]> = copies.chunk_by(|a, b| a.0 == b.0).collect();
        let is_regular = |first: usize| {
            let follows = |(lane, node): (usize, &&[(u32, u32)])| {
                node.iter().map(|copy| copy.1).eq(nodes[first].iter().map(|copy| copy.1 + lane as u32))
            };
            nodes[first].iter().all(|copy| (copy.1 as usize).is_multiple_of(LANES))
                && nodes.get(first..first + LANES).is_some_and(|lanes| lanes.iter().enumerate().all(follows))
        };
        let (mut ranges, mut whole, mut others) = (Vec::new(), Vec::new(), Vec::new());
        let (mut packs, mut first) = (vec![u32::MAX; cell_packs], 0);
        while first < nodes.len() {
            if !is_regular(first) {
                others.push(nodes[first]);
                first += 1;
                continue;
            }
            let start = whole.len();
            whole.extend(nodes[first].iter().map(|copy| copy.1 / LANES as u32));
            whole[start..].iter().for_each(|&pack| packs[pack as usize] = ranges.len() as u32);
            ranges.push([start as u32, whole.len() as u32]);
            first += LANES;
        }

        let (regular, count) = (ranges.len(), nodes.len());
        let (mut numbers, mut scattered) = (Vec::new(), Vec::new());
        for pack in packs.iter_mut().filter(|pack| **pack == u32::MAX) {
            *pack = (regular + numbers.len()) as u32;
            numbers.push([count as u32; LANES]);
        }
        for lanes in others.chunks(LANES) {
            let start = scattered.len();
            let most = lanes.iter().map(|node| node.len()).max().unwrap_or(0);
            scattered.resize(start + most, [(cell_packs * LANES) as u32; LANES]);
            for (lane, node) in lanes.iter().enumerate() {
                for (places, &(_, place)) in scattered[start..].iter_mut().zip(*node) {
                    places[lane] = place;
                    let row = packs[place as usize / LANES] as usize - regular;
                    numbers[row][place as usize % LANES] = (ranges.len() * LANES + lane) as u32;
                }
            }
            ranges.push([start as u32, scattered.len() as u32]);
        }
        ranges.resize(padded_packs(count), [0; 2]);
        let chunks = chunks(count, space.batches.isa);
        Self { degree, points, count, chunks, regular, packs, numbers, ranges, whole, scattered }
    }

    /// The number of a node of the cell in one lane of a batch.
    pub fn number(&self, batch: usize, lane: usize, node: usize) -> usize {
        let pack = self.packs[batch * self.points + node] as usize;
        pack.checked_sub(self.regular).map_or(pack * LANES + lane, |row| self.numbers[row][lane] as usize)
    }

    /// Copies the unknowns to the nodes of a batch.
    #[inline(always)]
    pub fn gather(&self, batch: usize, vector: &[Pack<f32>], cell: &mut [Pack<f32>]) {
        for (value, &pack) in cell.iter_mut().zip(&self.packs[batch * self.points..][..self.points]) {
            *value = match (pack as usize).checked_sub(self.regular) {
                None => vector[pack as usize],
                Some(row) => Pack::pick(Pack::flatten(vector), &self.numbers[row]),
            };
        }
    }

    /// Sums the cells' copies of each unknown in one chunk.
    #[inline(always)]
    pub fn sum_chunk(&self, chunk: usize, Copies(copies): &Copies, sums: &mut [Pack<f32>]) {
        for ((pack, total), &[start, end]) in (chunk * CHUNK..).zip(sums).zip(&self.ranges[chunk * CHUNK..]) {
            let (range, mut sum) = (start as usize..end as usize, Pack::zero());
            if pack < self.regular {
                for &copy in &self.whole[range] {
                    sum += copies[copy as usize];
                }
            } else {
                for places in &self.scattered[range] {
                    sum += Pack::pick(Pack::flatten(copies), places);
                }
            }
            *total = sum;
        }
    }

    /// Sums the cells' copies of every unknown.
    pub fn sum(&self, copies: &Copies, vector: &mut [Pack<f32>]) {
        self.chunks.each(
            vector,
            #[inline(always)]
            |chunk, sums, _| self.sum_chunk(chunk, copies, sums),
        );
    }

    /// The reciprocals of [`Self::sum`], and zero past the unknowns.
    pub fn inverse_sums(&self, copies: &Copies) -> Vec<Pack<f32>> {
        let mut sums = vec![Pack::zero(); padded_packs(self.count)];
        self.sum(copies, &mut sums);
        sums.into_iter().map(|sum| sum.map(|sum| if sum > 0.0 { sum.recip() } else { 0.0 })).collect()
    }
}

/// For each copy of each node that no boundary fixes, the places of its first copy and of itself; in ascending order.
fn copies_of_nodes(space: &Space, degree: usize, rules: &[Rule]) -> Vec<(u32, u32)> {
    let points = (degree + 1).pow(space.dimension() as u32);
    let (roots, fixed) = join_across_faces(&space.mesh, degree + 1, rules);
    let (mut firsts, mut copies) = (vec![u32::MAX; roots.len()], Vec::with_capacity(roots.len()));
    for pack in 0..space.layout.batches() * points {
        for (lane, cell) in space.layout.lanes(pack / points) {
            let (root, place) = (roots[cell * points + pack % points], (pack * LANES + lane) as u32);
            firsts[root] = firsts[root].min(place);
            copies.extend((!fixed[root]).then_some((firsts[root], place)));
        }
    }
    copies.sort_unstable();
    copies
}

/// For each node of each cell, the first that coincides with it; and for those, whether a boundary fixes them.
fn join_across_faces(mesh: &Mesh, n: usize, rules: &[Rule]) -> (Vec<usize>, Vec<bool>) {
    let points = n.pow(mesh.dimension as u32);
    let node = |cell: usize, face: usize, point: usize| {
        let below = n.pow((face / 2) as u32);
        cell * points + point % below + below * (face % 2 * (n - 1) + n * (point / below))
    };
    let mut parents: Vec<usize> = (0..mesh.cell_count() * points).collect();
    let root = |parents: &[usize], mut node: usize| {
        while parents[node] != node {
            node = parents[node];
        }
        node
    };
    let mut given = Vec::new();
    for (index, link) in mesh.links.iter().enumerate() {
        for point in 0..points / n {
            let mine = node(index / mesh.faces_per_cell(), index % mesh.faces_per_cell(), point);
            match *link {
                Link::Cell { cell, face, orientation } => {
                    let (a, b) = (root(&parents, mine), root(&parents, node(cell, face, orientation.apply(point, n))));
                    parents[a.max(b)] = a.min(b);
                }
                Link::Boundary(boundary) if rules[boundary] == Rule::Dirichlet => given.push(mine),
                Link::Boundary(_) => {}
            }
        }
    }
    let roots: Vec<usize> = (0..parents.len()).map(|node| root(&parents, node)).collect();
    let mut fixed = vec![false; roots.len()];
    given.into_iter().for_each(|node| fixed[roots[node]] = true);
    (roots, fixed)
}
