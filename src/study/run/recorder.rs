//! What a run writes, and when.

use std::path::PathBuf;

use eddyline_kernels::basis::equispaced_points;

use super::derived_fields::derived_field;
use crate::archive::Archive;
use crate::case::OutputSettings;
use crate::dg::{Field, Space};
use crate::flow::{FineField, FineGeometry, Flow, ForcingSettings, TransportedScalar};
use crate::mesh::Point;
use crate::output::{
    CellArray, Collection, CsvLog, CsvTable, CsvValue, Folder, OutputError, PointArray, RunFile, SnapshotEntry,
    Snapshots, VtkFormat, write_cells, write_lines, write_pieces, write_stacks,
};
use crate::parallel::{Reduction, World};
use crate::statistics::{MeanField, ResultTable, RunResults, Statistics, WallSurface};
use crate::study::{RunError, agree, on_root};

/// A time that misses a multiple of the interval by this fraction of itself has reached it, but for round-off.
const ROUND_OFF: f64 = 1e-10;
const PROBE_COLUMNS: [&str; 6] = ["time", "probe", "u", "v", "w", "p"];

/// Tells when the time passes a multiple of an interval.
pub struct OutputSchedule {
    interval: Option<f64>,
    /// How many whole intervals have passed.
    passed: f64,
}

impl OutputSchedule {
    pub fn new(interval: Option<f64>, time: f64) -> Self {
        Self { interval, passed: interval.map_or(0.0, |interval| (time * (1.0 + ROUND_OFF) / interval).floor()) }
    }

    pub fn is_due(&mut self, time: f64) -> bool {
        let before = std::mem::replace(self, Self::new(self.interval, time));
        self.passed > before.passed
    }
}

pub struct Recorder<'a> {
    pub folder: Folder,
    settings: &'a OutputSettings,
    world: World,
    probes: Vec<(usize, Point)>,
    /// On the root: the history, and then the probes if there are any.
    logs: Vec<CsvLog>,
    /// The lengths of those files in bytes at the last checkpoint, to which a restart cuts them back.
    lengths: [u64; 2],
    fields: Collection,
    stacks: Collection,
    schedule: OutputSchedule,
}

impl<'a> Recorder<'a> {
    /// Writes nothing yet.
    pub fn new(folder: Folder, settings: &'a OutputSettings, probes: Vec<(usize, Point)>, world: World) -> Self {
        Self {
            fields: Collection::new(&folder, Snapshots::Fields),
            stacks: Collection::new(&folder, Snapshots::Stacks),
            schedule: OutputSchedule::new(None, 0.0),
            logs: Vec::new(),
            lengths: [0; 2],
            folder,
            settings,
            world,
            probes,
        }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.value("output.lengths", &mut self.lengths);
        archive.value("output.fields", &mut self.fields.entries);
        archive.value("output.stacks", &mut self.stacks.entries);
    }

    /// Takes the files back to the checkpoint that was restored, or else records the initial state.
    pub fn open(&mut self, flow: &mut Flow, statistics: &mut Statistics, is_restored: bool) -> Result<(), RunError> {
        self.schedule = OutputSchedule::new(self.settings.fields_every, flow.state.time);
        let columns: Vec<_> = history_row(flow, statistics).map(|(name, _)| name).collect();
        let names = || flow.settings.scalars.iter().map(|scalar| scalar.name.clone());
        let probe_columns: Vec<_> = PROBE_COLUMNS.map(str::to_owned).into_iter().chain(names()).collect();
        let logs = on_root(self.world, || {
            self.fields.rewind()?;
            self.stacks.rewind()?;
            let logs = [(RunFile::History, &columns), (RunFile::Probes, &probe_columns)].into_iter().zip(self.lengths);
            let logs = logs.take(1 + self.probes.len().min(1));
            logs.map(|((file, columns), length)| CsvLog::reopen(&self.folder.path(file), columns, length)).collect()
        })?;
        self.logs = logs.unwrap_or_default();
        if is_restored {
            return Ok(());
        }
        self.log(flow, statistics)?;
        self.settings.fields_every.map_or(Ok(()), |_| self.snapshot(flow))
    }

    /// Writes whatever is due. After the last step, everything is.
    pub fn after_step(&mut self, flow: &mut Flow, statistics: &mut Statistics, is_last: bool) -> Result<(), RunError> {
        if is_last || flow.state.step.is_multiple_of(self.settings.history_every) {
            self.log(flow, statistics)?;
        }
        if self.schedule.is_due(flow.state.time) || is_last {
            self.snapshot(flow)?;
        }
        Ok(())
    }

    /// Writes the logs to the disk and notes their lengths, before a checkpoint stores those.
    pub fn flush(&mut self) -> Result<(), RunError> {
        let mut logs = self.logs.iter().zip(&mut self.lengths);
        agree(self.world, logs.try_for_each(|(log, length)| log.sync().map(|synced| *length = synced)))
    }

    /// Writes the averages.
    pub fn finish(&self, space: &Space, results: &RunResults) -> Result<(), RunError> {
        if !results.mean_fields.is_empty() {
            let whole = self.folder.path(if self.world.size > 1 { RunFile::MeanPieces } else { RunFile::Mean });
            write_fields(
                self.settings.vtk,
                space,
                &listed(&results.mean_fields),
                None,
                &Collection::new(&self.folder, Snapshots::Mean),
                Ok(whole),
            )?;
        }
        let (mut phases, in_pieces) = (Collection::new(&self.folder, Snapshots::Phases), self.world.size > 1);
        for (time, fields) in &results.phase_fields {
            write_fields(self.settings.vtk, space, &listed(fields), Some(*time), &phases, phases.next_path(in_pieces))?;
            phases.entries.push(SnapshotEntry { time: *time, in_pieces });
        }
        on_root(self.world, || {
            phases.write_index().and_then(|()| write_walls(self.settings.vtk, &self.folder, space, &results.walls))
        })?;
        let write = |ResultTable { topic, columns, rows }: &ResultTable| {
            let row = |(names, numbers): &(Vec<String>, Vec<f64>)| {
                names.iter().cloned().map(CsvValue::Text).chain(numbers.iter().copied().map(CsvValue::Number)).collect()
            };
            let table = CsvTable { columns: columns.clone(), rows: rows.iter().map(row).collect() };
            table.write(&self.folder.path(RunFile::Table(*topic)))
        };
        // A table with no rows does not apply to this case.
        on_root(self.world, || results.tables.iter().filter(|table| !table.rows.is_empty()).try_for_each(write))
            .map(drop)
    }

    fn log(&mut self, flow: &mut Flow, statistics: &mut Statistics) -> Result<(), RunError> {
        let row: Vec<_> = history_row(flow, statistics).map(|(_, value)| value).collect();
        let (flow, state) = (&*flow, &flow.state);
        let probe = |&(cell, at): &(usize, Point)| {
            let [[u, v, w], [p, ..]] = [state.velocity(), state.pressure()].map(|f| flow.space.evaluate(f, cell, at));
            let scalars = flow.scalars.each.iter().map(move |scalar| flow.space.evaluate(scalar.values(), cell, at)[0]);
            [u, v, w, p].into_iter().chain(scalars)
        };
        let mut probed: Vec<f64> = self.probes.iter().flat_map(probe).collect();
        self.world.reduce(Reduction::Sum(&mut probed));
        let write = || {
            self.logs[0].add(&row)?;
            let mut rows = (0..).zip(probed.chunks_exact(4 + flow.scalars.each.len()));
            rows.try_for_each(|(probe, values)| self.logs[1].add(&[&[state.time, f64::from(probe)], values].concat()))
        };
        on_root(self.world, write).map(drop)
    }

    fn snapshot(&mut self, flow: &Flow) -> Result<(), RunError> {
        flow.space.pool.clear();
        let (state, entry) = (&flow.state, SnapshotEntry { time: flow.state.time, in_pieces: self.world.size > 1 });
        let derived: Vec<_> =
            self.settings.derived_fields.iter().map(|&kind| (kind.name(), derived_field(flow, kind))).collect();
        let mut fields = vec![("velocity", state.velocity()), ("pressure", state.pressure())];
        fields.extend(flow.closure.eddy_viscosity().map(|field| ("eddy_viscosity", field)));
        fields.extend(flow.scalars.each.iter().map(|scalar| (&scalar.settings.name[..], scalar.values())));
        fields.extend(derived.iter().map(|(name, field)| (*name, field)));
        let fields: Vec<_> = fields.into_iter().map(|(name, field)| (name, 0, field)).collect();
        write_fields(
            self.settings.vtk,
            &flow.space,
            &fields,
            Some(entry.time),
            &self.fields,
            self.fields.next_path(entry.in_pieces),
        )?;
        self.fields.entries.push(entry);
        let fine = flow.closure.lines().and_then(|lines| lines.fine_field());
        let write = || {
            self.fields.write_index()?;
            let Some(FineField { places, velocity, scalars }) = fine else { return Ok(()) };
            let in_pieces = matches!(places, FineGeometry::Lines { .. });
            let path = self.stacks.next_path(in_pieces)?;
            let file = self.settings.vtk.file(&path);
            let mut arrays =
                vec![CellArray { name: "velocity".to_owned(), components: 3, values: velocity.into_flattened() }];
            for (scalar, values) in flow.settings.scalars.iter().zip(scalars) {
                arrays.push(CellArray { name: scalar.name.clone(), components: 1, values });
            }
            match places {
                FineGeometry::Grid { edges } => write_stacks(file, edges, &arrays, Some(entry.time))?,
                FineGeometry::Lines { lengths, positions } => {
                    write_lines(file, &lengths, &positions, &arrays, entry.time)?
                }
            }
            self.stacks.entries.push(SnapshotEntry { in_pieces, ..entry });
            self.stacks.write_index()
        };
        on_root(self.world, write).map(drop)
    }
}

/// The columns of the history that apply to this flow, with their present values.
fn history_row(flow: &mut Flow, statistics: &mut Statistics) -> impl Iterator<Item = (String, f64)> + use<> {
    let is_controlled = matches!(flow.settings.forcing, ForcingSettings::BulkVelocity(_));
    let columns = [
        ("time", Some(flow.state.time)),
        ("step", Some(flow.state.step as f64)),
        ("dt", Some(if flow.state.step == 0 { 0.0 } else { flow.state.dt_history[0] })),
        ("kinetic_energy", Some(flow.measures.kinetic_energy)),
        ("bulk_velocity", flow.has_bulk_velocity().then(|| flow.bulk_velocity())),
        ("driving_force", is_controlled.then(|| flow.driving_force())),
    ];
    let columns =
        columns.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).chain(statistics.history(flow));
    let mean =
        |scalar: &TransportedScalar| (format!("{}_mean", scalar.settings.name), flow.space.mean(scalar.values()));
    let means: Vec<_> = flow.scalars.each.iter().map(mean).collect();
    columns.chain(means)
}

/// A field's name, the number of its first components that cannot be negative, and its values.
type NamedField<'a> = (&'a str, usize, &'a Field);

fn listed(fields: &[MeanField]) -> Vec<NamedField<'_>> {
    fields.iter().map(|field| (&field.name[..], field.variances, &field.values)).collect()
}

/// Writes `walls.vtu`, if there are any walls.
fn write_walls(format: VtkFormat, folder: &Folder, space: &Space, walls: &WallSurface) -> Result<(), OutputError> {
    let (mut first, width) = (3, 3 + walls.arrays.iter().map(|array| array.1).sum::<usize>());
    let array = |&(ref name, components): &(String, usize)| {
        first += components;
        let values = walls.values.chunks_exact(width).flat_map(|point| &point[first - components..first]);
        PointArray { name: name.clone(), components, values: values.copied().collect() }
    };
    let arrays: Vec<_> = walls.arrays.iter().map(array).collect();
    let positions: Vec<Point> = walls.values.chunks_exact(width).map(|point| [point[0], point[1], point[2]]).collect();
    if positions.is_empty() {
        return Ok(());
    }
    write_cells(
        format.file(&folder.path(RunFile::Walls)),
        space.dimension() - 1,
        walls.degree,
        &positions,
        arrays,
        None,
    )
}

/// Writes the file `whole`, which on several ranks lists the pieces of the next snapshot of `series`.
///
/// The cells take the degree of the solution or of their shape, whichever is higher, so both are exact.
fn write_fields(
    format: VtkFormat,
    space: &Space,
    fields: &[NamedField],
    time: Option<f64>,
    series: &Collection,
    whole: Result<PathBuf, OutputError>,
) -> Result<(), RunError> {
    let (world, degree) = (space.world(), space.degree.max(space.mesh.order));
    let (whole, line) = (agree(world, whole)?, equispaced_points(degree + 1));
    let array = |&(name, variances, field): &NamedField| {
        let (components, mut values) = (field.width() / space.basis.points, space.resample(field, &line));
        values
            .chunks_exact_mut(components)
            .flat_map(|point| &mut point[..variances])
            .for_each(|value| *value = value.max(0.0));
        PointArray { name: name.to_owned(), components, values }
    };
    let own = if world.size > 1 { series.next_piece(world.rank) } else { Ok(whole.clone()) };
    agree(
        world,
        own.and_then(|own| {
            write_cells(
                format.file(&own),
                space.dimension(),
                degree,
                &space.positions(&line),
                fields.iter().map(array),
                time,
            )
        }),
    )?;
    on_root(world, || {
        if world.size > 1 {
            let arrays: Vec<_> =
                fields.iter().map(|&(name, _, field)| (name, field.width() / space.basis.points)).collect();
            write_pieces(format.file(&whole), &series.next_sources(&whole, world.size), &arrays)
        } else {
            Ok(())
        }
    })
    .map(drop)
}
