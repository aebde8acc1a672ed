//! Single values of one layout, picked into the lanes of another, on whichever rank they are.

use eddyline_kernels::{LANES, Pack};

use super::{Halo, World};

/// The source is a field whose batches hold several quantities, each `stride` packs long.
#[derive(Debug)]
pub struct Route {
    halo: Halo,
    /// For each pack of the target, where its lanes' first quantity is in the source or its ghosts.
    places: Vec<[u32; LANES]>,
    stride: usize,
    quantities: usize,
    incoming: Vec<f64>,
}

/// A rank, and there a batch, a pack of its first quantity and a lane.
pub type Address = (usize, [usize; 3]);

impl Route {
    /// `address` is asked for each lane of each of the target's `packs`. Lanes without one get arbitrary finite values.
    pub fn new(
        world: World,
        [batches, quantities, stride]: [usize; 3],
        packs: usize,
        address: impl Fn(usize, usize) -> Option<Address>,
    ) -> Self {
        let (width, run) = (quantities * stride * LANES, stride * LANES);
        let flat = |(rank, [batch, pack, lane]): Address| (rank, batch * width + pack * LANES + lane);
        let wanted = (0..packs * LANES).map(|at| address(at / LANES, at % LANES).map_or((world.rank, 0), flat));
        let (halo, local) = Halo::new(world, batches * width, wanted);
        // Ghosts fill further batches of the source's own shape.
        let spread = |place: u32| match (place as usize).checked_sub(halo.own) {
            None => place,
            Some(ghost) => (halo.own + ghost / run * width + ghost % run) as u32,
        };
        let places = local.chunks_exact(LANES).map(|lanes| std::array::from_fn(|lane| spread(lanes[lane]))).collect();
        Self { incoming: vec![0.0; halo.ghosts], halo, places, stride, quantities }
    }

    /// The batches that the source needs after its own.
    pub fn ghost_batches(&self) -> usize {
        self.halo.ghosts.div_ceil(self.stride * LANES)
    }

    /// Brings the ghosts of the source up to date.
    pub fn fill(&mut self, source: &mut [Pack]) {
        let (own, ghosts) = Pack::flatten_mut(source).split_at_mut(self.halo.own);
        let run = self.stride * LANES;
        for quantity in 0..self.quantities {
            self.halo.send(own.get(quantity * run..).unwrap_or_default(), 1, &mut self.incoming);
            for (batch, values) in ghosts.chunks_exact_mut(self.quantities * run).zip(self.incoming.chunks(run)) {
                batch[quantity * run..][..values.len()].copy_from_slice(values);
            }
        }
    }

    /// Sets the target's packs from `first` on to one quantity, times `occupied`.
    #[inline(always)]
    pub fn pick(&self, source: &[Pack], quantity: usize, first: usize, occupied: Pack, target: &mut [Pack]) {
        let values = Pack::flatten(&source[quantity * self.stride..]);
        for (target, places) in target.iter_mut().zip(&self.places[first..]) {
            *target = occupied * Pack::gather(values, places);
        }
    }
}
