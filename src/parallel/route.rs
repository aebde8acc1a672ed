//! Redistribution of single values from one layout of batches and lanes to another, across ranks.

use eddyline_kernels::{LANES, Pack};

use super::{Halo, World};

/// Where each lane of a target array finds its value. The source is a field whose batches hold several quantities, each
/// `stride` packs long.
#[derive(Debug)]
pub struct Route {
    halo: Halo,
    /// For each pack of the target and each lane, the index of its first quantity in the source or the source's ghosts.
    indices: Vec<[u32; LANES]>,
    stride: usize,
    quantities: usize,
    incoming: Vec<f64>,
}

/// A value of the source's first quantity, as (rank, [batch, pack, lane]).
pub type Address = (usize, [usize; 3]);

impl Route {
    /// `address(pack, lane)` gives the source of each lane of the target's `packs`. Lanes without one read the source's
    /// first value, which a rank has only if it owns a batch or some lane has an address.
    pub fn new(
        world: World,
        [batches, quantities, stride]: [usize; 3],
        packs: usize,
        address: impl Fn(usize, usize) -> Option<Address>,
    ) -> Self {
        let (width, values_per_quantity) = (quantities * stride * LANES, stride * LANES);
        let flat = |(rank, [batch, pack, lane]): Address| (rank, batch * width + pack * LANES + lane);
        let wanted = (0..packs * LANES).map(|at| address(at / LANES, at % LANES).map_or((world.rank, 0), flat));
        let (halo, local) = Halo::new(world, batches * width, wanted);
        // Ghosts fill further batches of the source's own shape.
        let index_with_ghosts = |index: u32| match (index as usize).checked_sub(halo.own) {
            None => index,
            Some(ghost) => (halo.own + ghost / values_per_quantity * width + ghost % values_per_quantity) as u32,
        };
        let indices =
            local.chunks_exact(LANES).map(|lanes| std::array::from_fn(|lane| index_with_ghosts(lanes[lane]))).collect();
        Self { incoming: vec![0.0; halo.ghosts], halo, indices, stride, quantities }
    }

    /// The number of ghost batches that the source needs after its own.
    pub fn ghost_batches(&self) -> usize {
        self.halo.ghosts.div_ceil(self.stride * LANES)
    }

    /// Brings the ghosts of the source's first `count` quantities up to date.
    pub fn fill(&mut self, source: &mut [Pack], count: usize) {
        let (own, ghosts) = Pack::flatten_mut(source).split_at_mut(self.halo.own);
        let values_per_quantity = self.stride * LANES;
        for quantity in 0..count {
            self.halo.send(own.get(quantity * values_per_quantity..).unwrap_or_default(), 1, &mut self.incoming);
            for (batch, values) in ghosts
                .chunks_exact_mut(self.quantities * values_per_quantity)
                .zip(self.incoming.chunks(values_per_quantity))
            {
                batch[quantity * values_per_quantity..][..values.len()].copy_from_slice(values);
            }
        }
    }

    /// Gathers one quantity into `target`, which starts at the target array's pack `first`, and multiplies it by the
    /// mask `occupied`.
    #[inline(always)]
    pub fn pick(&self, source: &[Pack], quantity: usize, first: usize, occupied: Pack, target: &mut [Pack]) {
        let values = Pack::flatten(&source[quantity * self.stride..]);
        for (target, indices) in target.iter_mut().zip(&self.indices[first..]) {
            // Single loads are faster here than the processor's gather instruction.
            for lane in 0..LANES {
                target[lane] = occupied[lane] * values[indices[lane] as usize];
            }
        }
    }
}
