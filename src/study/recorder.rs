//! What a run writes, and when.

use std::path::Path;

use eddyline_kernels::basis::even_points;

use crate::case::Output;
use crate::dg::{Field, Space};
use crate::flow::{Flow, Forcing};
use crate::mesh::Point;
use crate::output::{
    CellArray, Collection, CsvLog, Folder, OutputError, PointArray, RunFile, Snapshots, Table, Value, write_cells,
    write_stacks,
};
use crate::statistics::{Findings, PROFILE_COLUMNS, Statistics, WallStation, has_bulk_velocity};

/// A time that misses a multiple of the interval by this share of itself has reached it, but for round-off.
const ROUND_OFF: f64 = 1e-10;

pub struct Recorder<'a> {
    folder: &'a Folder,
    settings: &'a Output,
    history: CsvLog,
    probes: Vec<(usize, Point)>,
    probe_log: Option<CsvLog>,
    fields: Collection,
    stacks: Collection,
    /// The whole intervals between fields that have passed.
    intervals: f64,
}

impl<'a> Recorder<'a> {
    /// Opens the logs, and records the initial state.
    pub fn start(
        folder: &'a Folder,
        settings: &'a Output,
        probes: Vec<(usize, Point)>,
        flow: &mut Flow,
        statistics: &mut Statistics,
    ) -> Result<Self, OutputError> {
        let columns: Vec<_> = monitors(flow, statistics).map(|(name, _)| name).collect();
        let probe_log = || CsvLog::create(&folder.path(RunFile::Probes), &["time", "probe", "u", "v", "w", "p"]);
        let mut recorder = Self {
            folder,
            settings,
            history: CsvLog::create(&folder.path(RunFile::History), &columns)?,
            probe_log: (!probes.is_empty()).then(probe_log).transpose()?,
            probes,
            fields: Collection::new(folder, Snapshots::Fields),
            stacks: Collection::new(folder, Snapshots::Stacks),
            intervals: 0.0,
        };
        recorder.log(flow, statistics)?;
        if settings.fields_every.is_some() {
            recorder.snapshot(flow)?;
        }
        Ok(recorder)
    }

    /// Writes whatever is due. After the last step, everything is.
    pub fn after_step(
        &mut self,
        flow: &mut Flow,
        statistics: &mut Statistics,
        is_last: bool,
    ) -> Result<(), OutputError> {
        if is_last || flow.state.step.is_multiple_of(self.settings.history_every) {
            self.log(flow, statistics)?;
        }
        let time = flow.state.time * (1.0 + ROUND_OFF);
        let intervals = self.settings.fields_every.map_or(0.0, |every| (time / every).floor());
        if is_last || intervals > self.intervals {
            self.intervals = intervals;
            self.snapshot(flow)?;
        }
        Ok(())
    }

    /// Writes the averages.
    pub fn finish(self, space: &Space, findings: &Findings) -> Result<(), OutputError> {
        if let Some([velocity, pressure]) = &findings.mean_fields {
            write_fields(&self.folder.path(RunFile::Mean), space, velocity, pressure, None)?;
        }
        let profile = findings.profile.iter().map(|row| row.map(Value::Number).to_vec());
        self.write_table(RunFile::Profiles, &PROFILE_COLUMNS, profile.collect())?;
        let station = |&WallStation { boundary, x, y, cf, cp }: &WallStation| {
            let name = Value::Text(space.mesh.boundaries[boundary].clone());
            vec![name, Value::Number(x), Value::Number(y), Value::Number(cf), Value::Number(cp)]
        };
        self.write_table(
            RunFile::Wall,
            &["boundary", "x", "y", "cf", "cp"],
            findings.wall.iter().map(station).collect(),
        )
    }

    /// A table with no rows does not apply to this case.
    fn write_table(&self, file: RunFile, columns: &[&str], rows: Vec<Vec<Value>>) -> Result<(), OutputError> {
        if rows.is_empty() {
            return Ok(());
        }
        Table { columns: columns.iter().map(|&name| name.to_owned()).collect(), rows }.write(&self.folder.path(file))
    }

    fn log(&mut self, flow: &mut Flow, statistics: &mut Statistics) -> Result<(), OutputError> {
        self.history.add(&monitors(flow, statistics).map(|(_, value)| value).collect::<Vec<_>>())?;
        let Some(log) = &mut self.probe_log else { return Ok(()) };
        let state = &flow.state;
        self.probes.iter().enumerate().try_for_each(|(probe, &(cell, at))| {
            let [[u, v, w], [p, ..]] = [state.velocity(), state.pressure()].map(|f| flow.space.evaluate(f, cell, at));
            log.add(&[state.time, probe as f64, u, v, w, p])
        })
    }

    fn snapshot(&mut self, flow: &Flow) -> Result<(), OutputError> {
        let (state, time) = (&flow.state, flow.state.time);
        self.fields
            .add(time, |path| write_fields(path, &flow.space, state.velocity(), state.pressure(), Some(time)))?;
        let Some(stacks) = flow.closure.stacks() else { return Ok(()) };
        let velocity = CellArray { name: "velocity".to_owned(), components: 3, values: stacks.velocity };
        self.stacks.add(time, |path| write_stacks(path, stacks.edges, &[velocity], Some(time)))
    }
}

/// The columns of the history that apply to this flow, with their present values.
fn monitors(flow: &mut Flow, statistics: &mut Statistics) -> impl Iterator<Item = (&'static str, f64)> + use<> {
    let is_controlled = matches!(flow.settings.forcing, Forcing::BulkVelocity(_));
    let columns = [
        ("time", Some(flow.state.time)),
        ("step", Some(flow.state.step as f64)),
        ("dt", Some(if flow.state.step == 0 { 0.0 } else { flow.state.steps[0] })),
        ("kinetic_energy", Some(flow.measures.kinetic_energy)),
        ("bulk_velocity", has_bulk_velocity(flow).then(|| flow.bulk_velocity())),
        ("driving_force", is_controlled.then(|| flow.driving_force())),
        ("re_tau", statistics.present_re_tau(flow)),
        ("drag", statistics.present_forces().map(|[drag, _]| drag)),
        ("lift", statistics.present_forces().map(|[_, lift]| lift)),
        ("dissipation", statistics.present_dissipation()),
    ];
    columns.into_iter().filter_map(|(name, value)| Some((name, value?)))
}

/// The cells take the degree of the solution or of their shape, whichever is higher, so both are exact.
fn write_fields(
    path: &Path,
    space: &Space,
    velocity: &Field,
    pressure: &Field,
    time: Option<f64>,
) -> Result<(), OutputError> {
    let degree = space.degree.max(space.mesh.order);
    let line = even_points(degree + 1);
    let positions: Vec<_> = (0..space.mesh.cell_count()).flat_map(|cell| space.mesh.sample(cell, &line)).collect();
    let arrays = [("velocity", velocity), ("pressure", pressure)].map(|(name, field)| PointArray {
        name: name.to_owned(),
        components: field.width() / space.basis.points,
        values: space.resample(field, &line),
    });
    write_cells(path, space.dimension(), degree, &positions, &arrays, time)
}
