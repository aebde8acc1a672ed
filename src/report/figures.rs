//! Which curves go on which axes.

use maud::{Markup, html};
use plotters::style::RGBColor;

use super::chart::{Chart, ChartLine};
use super::dataset::{Dataset, Points};
use crate::output::COLOURS;
use crate::statistics::BUDGET_TERMS;

pub const STRESSES: [&str; 4] = ["uu", "vv", "ww", "uv"];
/// Each quantity at the stations of a hill, and the factor on it where it is drawn beside its station.
pub const STATION_SCALES: [(&str, f64); 5] = [("u", 0.8), ("v", 3.0), ("uu", 8.0), ("vv", 12.0), ("uv", 20.0)];
const GREYS: [RGBColor; 3] = [RGBColor(0, 0, 0), RGBColor(125, 125, 125), RGBColor(140, 81, 10)];
/// Curves in wall units start here, and budgets end at the second.
const WALL_RANGE: [f64; 2] = [0.3, 150.0];

/// Runs come first.
pub struct Figures<'a>(pub Vec<&'a Dataset>);

impl Figures<'_> {
    /// Every section that has a figure.
    pub fn sections(&self) -> Markup {
        let in_wall_units = |title: &str, figure: &str, up: &str| {
            let mut chart = self.chart(title, figure, ["y⁺", up]);
            chart.traces.iter_mut().for_each(|trace| trace.points.retain(|point| point[0] >= WALL_RANGE[0]));
            Chart { is_logarithmic: [true, false], ..chart }
        };
        let stress =
            |name: &str| in_wall_units(&format!("{name} in wall units"), &format!("{name}_plus"), &format!("{name}⁺"));
        let along_walls = |title: &str, name: &str| Chart { shows_zero: true, ..self.chart(title, name, ["x", name]) };
        let sections = [
            (
                "Mean velocity",
                vec![
                    with_log_law(in_wall_units("In wall units", "u_plus", "U⁺")),
                    self.chart("Across the channel", "u_plus outer", ["y", "U⁺"]),
                    self.stations(STATION_SCALES[0]),
                    self.stations(STATION_SCALES[1]),
                ],
            ),
            (
                "Reynolds stresses",
                STRESSES
                    .map(stress)
                    .into_iter()
                    .chain(STATION_SCALES[2..].iter().map(|&own| self.stations(own)))
                    .collect(),
            ),
            (
                "Walls",
                vec![
                    along_walls("Skin friction", "cf"),
                    along_walls("Pressure", "cp"),
                    self.chart("Distribution of the wall stress", "wall stress", ["stress over its mean", "density"]),
                ],
            ),
            (
                "Scalars",
                vec![
                    in_wall_units("In wall units", "mean_plus", "θ⁺"),
                    self.chart("From wall to wall", "mean", ["y", "mean"]),
                ],
            ),
            ("Energy", self.budgets().chain([self.spectra()]).collect()),
            ("History", self.histories()),
        ];
        html! {
            @for (title, charts) in sections {
                @let figures: Vec<_> = charts.iter().map(Chart::figure).filter(|figure| !figure.0.is_empty()).collect();
                @if !figures.is_empty() {
                    h2 { (title) }
                    div .figures { @for figure in figures { (figure) } }
                }
            }
        }
    }

    fn runs(&self) -> usize {
        self.0.iter().filter(|dataset| !dataset.is_published).count()
    }

    /// A run has its own colour, and published data are dashed.
    fn trace(&self, index: usize, points: Points) -> ChartLine {
        let Dataset { label, is_published, .. } = self.0[index];
        let colour = match index.checked_sub(self.runs()) {
            Some(published) => GREYS[published % GREYS.len()],
            None => COLOURS[index % COLOURS.len()],
        };
        ChartLine { label: label.clone(), colour, is_dashed: *is_published, points }
    }

    /// The parts of a lone run have colours of their own.
    fn chart(&self, title: &str, figure: &str, axes: [&str; 2]) -> Chart {
        let mut traces = Vec::new();
        for (index, dataset) in self.0.iter().enumerate() {
            for ((part, points), &colour) in dataset.parts(figure).zip(COLOURS.iter().cycle()) {
                let trace = self.trace(index, points.clone());
                let label = if self.0.len() == 1 { part.clone() } else { format!("{} {part}", trace.label) };
                traces.push(if self.runs() == 1 && index == 0 { ChartLine { label, colour, ..trace } } else { trace });
            }
        }
        Chart { title: title.to_owned(), axes: axes.map(str::to_owned), traces, ..Chart::default() }
    }

    fn stations(&self, (name, scale): (&str, f64)) -> Chart {
        let (figure, mut traces) = (format!("station {name}"), Vec::new());
        for (index, dataset) in self.0.iter().enumerate() {
            for (station, points) in dataset.parts(&figure) {
                let x = station.parse().unwrap_or(0.0);
                traces.push(self.trace(index, points.iter().map(|&[y, value]| [x + scale * value, y]).collect()));
            }
        }
        let with_stations = self.0.iter().find(|dataset| dataset.curves.contains_key(&figure));
        for (_, wall) in with_stations.into_iter().flat_map(|dataset| dataset.parts("outline")) {
            traces.push(ChartLine { label: String::new(), colour: GREYS[1], is_dashed: false, points: wall.clone() });
        }
        let axes = [format!("x + {scale} {name}"), "y".to_owned()];
        Chart { title: format!("{name} at each station"), axes, is_wide: true, traces, ..Chart::default() }
    }

    /// One for each run that has a budget. Each term has a colour.
    fn budgets(&self) -> impl Iterator<Item = Chart> {
        self.0.iter().filter(|run| !run.is_published && run.curves.contains_key(BUDGET_TERMS[0])).map(|run| {
            let mut traces = Vec::new();
            for dataset in self.0.iter().filter(|other| other.is_published || other.label == run.label) {
                for (term, &colour) in BUDGET_TERMS.iter().zip(COLOURS.iter().chain(&GREYS[1..])) {
                    traces.extend(dataset.parts(term).map(|(_, points)| ChartLine {
                        label: if dataset.is_published { dataset.label.clone() } else { term.replace('_', " ") },
                        points: points.iter().copied().filter(|point| point[0] <= WALL_RANGE[1]).collect(),
                        is_dashed: dataset.is_published,
                        colour,
                    }));
                }
            }
            let axes = ["y⁺", "gain, in wall units"].map(str::to_owned);
            Chart {
                title: format!("Budget of turbulent kinetic energy: {}", run.label),
                axes,
                is_wide: true,
                traces,
                ..Chart::default()
            }
        })
    }

    fn spectra(&self) -> Chart {
        let mut chart = self.chart("Spectra, by time", "e", ["k", "E(k)"]);
        let measured = self.0.iter().take(1).flat_map(|run| run.parts("e_reference"));
        chart.traces.extend(measured.map(|(_, points)| ChartLine {
            label: "measured".into(),
            colour: GREYS[0],
            is_dashed: true,
            points: points.clone(),
        }));
        Chart { is_logarithmic: [true; 2], ..chart }
    }

    fn histories(&self) -> Vec<Chart> {
        let mut figures: Vec<_> = self.0.iter().flat_map(|run| run.curves.keys()).collect();
        figures.sort();
        figures.dedup();
        let names = figures.into_iter().filter_map(|figure| Some((figure, figure.strip_prefix("history ")?)));
        names.map(|(figure, name)| self.chart(&name.replace('_', " "), figure, ["time", ""])).collect()
    }
}

/// Adds the law over the part of the chart above y⁺ = 30.
fn with_log_law(mut chart: Chart) -> Chart {
    let last = chart.traces.iter().filter_map(|trace| trace.points.last()).fold(0.0, |last, point| point[0].max(last));
    let points = [30.0, last].map(|y: f64| [y, y.ln() / 0.41 + 5.2]).to_vec();
    let law =
        ChartLine { label: "ln(y⁺)/0.41 + 5.2".into(), colour: RGBColor(190, 190, 190), is_dashed: false, points };
    chart.traces.splice(..0, (last > 30.0).then_some(law));
    chart
}
