//! The lines of one sheet: all that depends on the cells along them, and is rebuilt when those change.

use std::sync::Mutex;

use eddyline_kernels::basis::Quadrature;
use eddyline_kernels::{Isa, Pack};

use super::advection::LineAdvection;
use super::geometry::{StackMetrics, Stacks};
use super::sizing::LineSizing;
use super::transfer::LineFilter;
use crate::closure::{Grids, OdtSettings};
use crate::dg::{Field, Space};
use crate::flow::{ScalarSettings, WallLaw};
use crate::mesh::ChordEnd;
use crate::odt::{BoxBounds, EddyCounters, EddyLimits, LineSolver, LineWorkspace, OdtParameters, Transpiration};
use crate::parallel::{Batches, Reduction};

/// Eddies up to this many boxes long keep their full rate in the hand-over: they are below what the DG field resolves.
const LARGEST_SMALL_EDDY: f64 = 1.3;
/// The factors on C and on the longest eddy, for lines with no wall. Two grids carry each component, and the DG field
/// adds their increments where Schmidt et al. (2005, eq. 25) average them, which halves C. The rest is calibrated on
/// the decay behind an active grid.
const WITHOUT_WALLS: (f64, f64) = (0.5 * 0.7, 3.3 / 2.4);

/// What the lines of a sheet are built from, besides their sizing.
pub struct LineSetup {
    pub settings: OdtSettings,
    pub viscosity: f64,
    /// Whether the large eddies take part in the hand-over. They do on lines from a wall, beside a DG field.
    pub hands_over: bool,
    /// The u_τ for which the lines may be sized.
    pub friction_range: [f64; 2],
    buoyancy: f64,
    /// The molecular diffusivity of each scalar.
    diffusivities: Vec<f64>,
    bounds: Vec<BoxBounds>,
    rule: Quadrature,
    isa: Isa,
}

impl LineSetup {
    pub fn new(
        settings: &OdtSettings,
        law: &WallLaw,
        scalars: &[ScalarSettings],
        space: &Space,
        (stacks, metrics): (&Stacks, &StackMetrics),
        friction_range: [f64; 2],
    ) -> Self {
        let hands_over = settings.grids != Grids::Alone && stacks.sheet.ends[0] == ChordEnd::Wall;
        // For each box, the maxima over all lines of −σ, of σ, and of the longest eddy in units of the grid.
        let mut extremes = vec![[f64::MIN; 3]; stacks.height()];
        for (batch, at) in
            (0..stacks.layout.batches()).flat_map(|batch| (0..stacks.height()).map(move |at| (batch, at)))
        {
            let stretch = metrics.stretch.group(batch).scalar(at);
            let longest = metrics.filter_width.group(batch).scalar(at) * settings.largest_eddy / stretch;
            for (extreme, value) in extremes[at].iter_mut().zip([-stretch, stretch, longest]) {
                *extreme = extreme.max(value.largest());
            }
        }
        space.world().reduce(Reduction::Max(extremes.as_flattened_mut()));
        // However wide the boxes are, no eddy reaches past the middle between two walls.
        let reach = if hands_over { stacks.length() / stacks.walls() as f64 } else { 0.0 };
        let bounds =
            |[least, most, longest]: [f64; 3]| BoxBounds { stretch: [-least, most], longest_eddy: longest.min(reach) };
        Self {
            settings: settings.clone(),
            viscosity: law.viscosity,
            hands_over,
            friction_range,
            buoyancy: law.buoyancy,
            diffusivities: scalars.iter().map(|scalar| scalar.diffusivity).collect(),
            bounds: extremes.into_iter().map(bounds).collect(),
            rule: space.basis.rule.clone(),
            isa: space.batches.isa,
        }
    }

    /// Whether any box has a stretch other than one.
    pub fn is_stretched(&self) -> bool {
        self.bounds.iter().any(|bounds| bounds.stretch != [1.0; 2])
    }

    /// The solver for the lines of a filter, whose sampling expects this u_τ.
    pub fn solver(&self, filter: &LineFilter, friction_velocity: f64) -> LineSolver {
        let OdtSettings { eddy_rate, viscous_penalty, ensemble_mean, largest_eddy, .. } = self.settings;
        let Self { viscosity, buoyancy, .. } = *self;
        let (eddy_rate, largest_eddy) = match filter.grid.walls() {
            0 => (eddy_rate * WITHOUT_WALLS.0, largest_eddy * WITHOUT_WALLS.1),
            _ => (eddy_rate, largest_eddy),
        };
        let parameters =
            OdtParameters { viscosity, friction_velocity, eddy_rate, viscous_penalty, ensemble_mean, buoyancy };
        let limits = EddyLimits {
            box_coordinate: &filter.box_coordinate,
            largest_eddy,
            largest_small_eddy: LARGEST_SMALL_EDDY,
            bounds: &self.bounds,
        };
        let mut solver = LineSolver::new(filter.grid.clone(), parameters, limits, self.isa);
        solver.diffusivities.clone_from(&self.diffusivities);
        solver
    }
}

/// A field over the cells holds, for each batch of lines, all cells of one quantity and then those of the next.
pub struct SheetLines {
    pub filter: LineFilter,
    pub solver: LineSolver,
    pub advection: LineAdvection,
    /// The loop over batches of lines.
    pub batches: Batches,
    /// u and w.
    pub velocity: Field,
    pub scalars: Field,
    /// [`crate::odt::LineState::eddy_velocity`], with its two packs for each cell in a row.
    pub eddy_velocity: Field,
    /// For each cell of each batch, the sum over its lanes of area times the last step's change of the streamwise
    /// velocity by all transport but molecular diffusion. It is empty unless means over planes are taken.
    pub transport: Vec<f64>,
    /// What the eddies carried of u, w and each scalar through each cell's upper face, in the last recorded step. It
    /// has no memory before the first.
    pub eddy_flux: Field,
    /// For each batch, the walls' v_w in the last step. Empty if the walls rest.
    pub transpiration: Vec<Option<Transpiration>>,
    /// One for each thread.
    pub workspaces: Vec<Mutex<(LineWorkspace, EddyCounters)>>,
}

impl SheetLines {
    /// Lines at rest, on cells that are graded for this sizing.
    pub fn new(
        setup: &LineSetup,
        sizing: &LineSizing,
        stacks: &Stacks,
        metrics: &StackMetrics,
        has_planes: bool,
    ) -> Self {
        // The conductive sublayer is thinner than the viscous one by the cube root of the Schmidt number.
        let sublayers = setup.diffusivities.iter().map(|diffusivity| (diffusivity / setup.viscosity).cbrt());
        let thinnest_sublayer = sublayers.fold(1.0, f64::min);
        let finest = sizing.graded_for.map(|friction| thinnest_sublayer * (setup.viscosity / friction));
        let filter = LineFilter::new(&setup.settings, &stacks.edges, stacks.sheet.ends, &setup.rule, finest, setup.isa);
        let (count, cells, scalars) = (stacks.layout.batches(), filter.grid.cells(), setup.diffusivities.len());
        let batches =
            Batches::new(count, filter.boxes(), (28 + 3 * scalars) * cells, setup.isa).across(stacks.layout.world);
        Self {
            solver: setup.solver(&filter, sizing.sampled_for),
            advection: LineAdvection::new(stacks, &metrics.sides, &filter.grid, batches, scalars > 0),
            batches,
            velocity: Field::zeros(count, 2 * cells),
            scalars: Field::zeros(count, scalars * cells),
            eddy_velocity: Field::zeros(count, 2 * cells),
            eddy_flux: Field::unallocated(count, 0, (2 + scalars) * cells),
            transport: vec![0.0; usize::from(has_planes) * count * cells],
            transpiration: Vec::with_capacity(count),
            workspaces: (0..rayon::current_num_threads())
                .map(|_| Mutex::new((LineWorkspace::new(cells), EddyCounters::new(cells))))
                .collect(),
            filter,
        }
    }

    pub fn cells(&self) -> usize {
        self.filter.grid.cells()
    }

    /// Takes the velocity and the scalars of lines with other cells. The eddies' v, which soon decays, starts from zero.
    pub fn remap_from(&mut self, old: &Self) {
        let (grid, cells) = (&self.filter.grid, self.cells());
        for (new, values) in [(&mut self.velocity, &old.velocity), (&mut self.scalars, &old.scalars)] {
            for (new, values) in new.chunks_exact_mut(cells).zip(values.chunks_exact(old.cells())) {
                grid.remap(&old.filter.grid, values, new);
            }
        }
    }

    /// The square of the velocity with which the eddies turn over in a cell. It is part of [`Self::normal_velocity`].
    /// They turn over in all directions alike, so it adds to the mean squares of u and w too.
    #[inline(always)]
    pub fn turnover_square(&self, batch: usize, cell: usize) -> Pack {
        let velocity = self.eddy_velocity.batch(batch)[2 * cell];
        velocity * velocity
    }

    /// The whole velocity along the lines at the centre of a cell: that from continuity, that of the walls and that of
    /// the eddies. `stretch` is σ there.
    #[inline(always)]
    pub fn normal_velocity(&self, batch: usize, cell: usize, stretch: Pack) -> Pack {
        let (grid, mut scaled) = (&self.filter.grid, self.advection.normal_velocity(batch, cell));
        if let Some(Some(transpiration)) = self.transpiration.get(batch) {
            scaled += transpiration.at(grid, grid.centres()[cell]);
        }
        scaled * stretch + self.eddy_velocity.batch(batch)[2 * cell]
    }
}
