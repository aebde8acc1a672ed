//! A time step allocates no memory, and a run takes little. This is a test program of its own, since it
//! replaces the global allocator.

use eddyline::Simulation;

/// Enough for every history and every thread's scratch memory to reach its full size.
const WARM_UP_STEPS: usize = 5;
/// Enough to include the statistics that sample only every few steps.
const COUNTED_STEPS: usize = 5;

/// Between them: every role of a closure, both pressure solvers, scalars, an unsteady force, and the averages of a
/// channel and of a hill. The ODT closure goes without averages, since those of its lines do allocate.
const CASES: [(&str, &str); 8] = [
    ("channel", "mesh.cells=[3,4,2] constants.re_bulk=6000 closure.model=odt"),
    ("channel", "mesh.cells=[3,4,2] statistics.start=0 closure.model=none"),
    ("channel", "mesh.cells=[3,4,2] statistics.start=0 closure.model=wall-stress closure.subgrid=vreman"),
    ("channel", "mesh.cells=[3,4,2] statistics.start=0 closure.model=sa closure.enrichment=none"),
    ("heated-channel", "mesh.cells=[3,4,2] statistics.start=0 closure.model=ddes"),
    ("periodic-hill", "mesh.cells=[6,4,2] statistics.start=0 closure.model=none solver.pressure=multigrid"),
    ("cylinder", "mesh.cells=[10,4] mesh.degree=3"),
    ("taylor-green", "mesh.cells=[3,3,3] forcing.body_force=['sin(y+t)','cos(t)','sin(x)']"),
];

fn allocations(case: &str, changes: &str) -> u64 {
    let mut simulation = Simulation::load(case, &changes.split_whitespace().collect::<Vec<_>>()).unwrap();
    let mut take = |steps: usize| (0..steps).for_each(|_| simulation.step().unwrap());
    take(WARM_UP_STEPS);
    let count = allocation_counter::measure(|| take(COUNTED_STEPS)).count_total;
    assert!(!simulation.is_finished(), "{case} ended before all its steps were counted");
    count
}

#[test]
fn a_time_step_allocates_nothing() {
    // The counter sees only the thread that measures, so that thread must do all the work.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        assert_eq!(allocation_counter::measure(|| drop(std::hint::black_box(vec![0u8; 64]))).count_total, 1);
        let counts = CASES.map(|(case, changes)| (case, changes, allocations(case, changes)));
        assert!(counts.iter().all(|&(.., count)| count == 0), "{counts:#?}");
    });
}

#[test]
fn the_channel_takes_under_a_kilobyte_for_each_point_until_it_averages() {
    // The difference between two meshes leaves out the tables whose size is fixed.
    let bytes_per_point = |start: &str| {
        let [small, large] = ["mesh.cells=[4,16,4]", "mesh.cells=[4,16,8]"].map(|cells| {
            let run = || Simulation::load("channel", &[cells, "time.max_steps=9", start]).unwrap().finish().unwrap();
            allocation_counter::measure(|| drop(run())).bytes_max
        });
        (large - small) / (4 * 16 * 4 * 64)
    };
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        // The first run also allocates what each thread keeps.
        Simulation::load("channel", &["mesh.cells=[4,16,8]", "time.max_steps=1"]).unwrap().finish().unwrap();
        let [before, within] = ["statistics.start=100", "statistics.start=0"].map(bytes_per_point);
        println!("{before} {within}");
        assert!((500..1000).contains(&before) && (before..1600).contains(&within), "{before} {within}");
    });
}
