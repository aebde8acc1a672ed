//! The charts of a page: which quantities are drawn, on which axes, in which sections.

use maud::{Markup, html};
use plotters::style::RGBColor;

use super::chart::{Chart, ChartLine};
use super::dataset::{Dataset, Points};
use crate::output::COLOURS;
use crate::statistics::BUDGET_TERMS;
use crate::text::number;

/// The Reynolds stresses of a channel.
pub const STRESSES: [&str; 4] = ["uu", "vv", "ww", "uv"];
/// Each quantity q at the stations of a hill, with the scale s by which it is drawn at x + s q.
pub const STATION_SCALES: [(&str, f64); 5] = [("u", 0.8), ("v", 3.0), ("uu", 8.0), ("vv", 12.0), ("uv", 20.0)];
const GREYS: [RGBColor; 3] = [RGBColor(0, 0, 0), RGBColor(125, 125, 125), RGBColor(140, 81, 10)];
/// The least y⁺ on a logarithmic axis, and the largest y⁺ of a budget.
const Y_PLUS_RANGE: [f64; 2] = [0.3, 150.0];

/// The datasets to draw together, with the runs before the published ones.
pub struct Figures<'a>(pub Vec<&'a Dataset>);

impl Figures<'_> {
    /// The HTML of every section that has at least one chart with data.
    pub fn sections(&self) -> Markup {
        let in_wall_units = |title: &str, quantity: &str, y_label: &str| {
            let mut chart = self.chart(title, quantity, ["y⁺", y_label]);
            chart.lines.iter_mut().for_each(|line| line.points.retain(|point| point[0] >= Y_PLUS_RANGE[0]));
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
                    with_log_law(in_wall_units("Along each line from a wall", "line u_plus", "U⁺")),
                    self.stations(STATION_SCALES[0]),
                    self.stations(STATION_SCALES[1]),
                ],
            ),
            (
                "Reynolds stresses",
                STRESSES
                    .map(stress)
                    .into_iter()
                    .chain(STATION_SCALES[2..].iter().map(|&scale| self.stations(scale)))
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
                "Boundary layer",
                vec![
                    self.chart("Skin friction", "layer cf", ["Re_θ", "cf"]),
                    self.chart("Shape factor", "layer shape_factor", ["Re_θ", "H"]),
                ],
            ),
            (
                "Scalars",
                vec![
                    in_wall_units("In wall units", "mean_plus", "θ⁺"),
                    self.chart("From wall to wall", "mean", ["y", "mean"]),
                ],
            ),
            (
                "Phase averages",
                [Chart { shows_zero: true, ..self.chart("Wall stress", "phase stress", ["phase", "stress"]) }]
                    .into_iter()
                    .chain(STATION_SCALES.map(|(name, _)| self.phases(name)))
                    .collect(),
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

    fn run_count(&self) -> usize {
        self.0.iter().filter(|dataset| !dataset.is_published).count()
    }

    /// A line in the style of the dataset at `index`: each run has a colour, and published data are grey and dashed.
    fn line(&self, index: usize, points: Points) -> ChartLine {
        let Dataset { label, is_published, .. } = self.0[index];
        let colour = match index.checked_sub(self.run_count()) {
            Some(published) => GREYS[published % GREYS.len()],
            None => COLOURS[index % COLOURS.len()],
        };
        ChartLine { label: label.clone(), colour, is_dashed: *is_published, points }
    }

    /// The chart of one quantity. If there is only one run, each of its parts, such as each wall, has its own colour.
    fn chart(&self, title: &str, quantity: &str, axis_labels: [&str; 2]) -> Chart {
        let mut lines = Vec::new();
        for (index, dataset) in self.0.iter().enumerate() {
            for ((part, points), &colour) in dataset.parts(quantity).zip(COLOURS.iter().cycle()) {
                let line = self.line(index, points.clone());
                let label = if self.0.len() == 1 { part.clone() } else { format!("{} {part}", line.label) };
                lines.push(if self.run_count() == 1 && index == 0 {
                    ChartLine { label, colour, ..line }
                } else {
                    line
                });
            }
        }
        Chart { title: title.to_owned(), axis_labels: axis_labels.map(str::to_owned), lines, ..Chart::default() }
    }

    /// The profiles of one quantity, each drawn at the number that names its part plus `scale` times its values.
    fn side_by_side(&self, quantity: &str, scale: f64) -> Vec<ChartLine> {
        let mut lines = Vec::new();
        for (index, dataset) in self.0.iter().enumerate() {
            for (place, points) in dataset.parts(quantity) {
                let x = place.parse().unwrap_or(0.0);
                lines.push(self.line(index, points.iter().map(|&[y, value]| [x + scale * value, y]).collect()));
            }
        }
        lines
    }

    /// The profiles of one quantity at all phases. The largest value spans some 30°.
    fn phases(&self, name: &str) -> Chart {
        let quantity = format!("phase {name}");
        let points = self.0.iter().flat_map(|dataset| dataset.parts(&quantity)).flat_map(|(_, points)| points);
        let label = number(30.0 / points.fold(1e-30, |largest, point| point[1].abs().max(largest)), 1);
        let lines = self.side_by_side(&quantity, label.parse().unwrap_or(1.0));
        let axis_labels = [format!("phase + {label} {name}"), "y".to_owned()];
        Chart { title: format!("{name} at each phase"), axis_labels, is_wide: true, lines, ..Chart::default() }
    }

    /// The profiles of one quantity at all stations of a hill, drawn over the outline of the walls.
    fn stations(&self, (name, scale): (&str, f64)) -> Chart {
        let quantity = format!("station {name}");
        let mut lines = self.side_by_side(&quantity, scale);
        let with_stations = self.0.iter().find(|dataset| dataset.curves.contains_key(&quantity));
        for (_, wall) in with_stations.into_iter().flat_map(|dataset| dataset.parts("outline")) {
            lines.push(ChartLine { label: String::new(), colour: GREYS[1], is_dashed: false, points: wall.clone() });
        }
        let axis_labels = [format!("x + {scale} {name}"), "y".to_owned()];
        Chart { title: format!("{name} at each station"), axis_labels, is_wide: true, lines, ..Chart::default() }
    }

    /// A chart for each run that has a budget of turbulent kinetic energy, with a colour for each term.
    fn budgets(&self) -> impl Iterator<Item = Chart> {
        self.0.iter().filter(|run| !run.is_published && run.curves.contains_key(BUDGET_TERMS[0])).map(|run| {
            let mut lines = Vec::new();
            for dataset in self.0.iter().filter(|other| other.is_published || other.label == run.label) {
                for (term, &colour) in BUDGET_TERMS.iter().zip(COLOURS.iter().chain(&GREYS[1..])) {
                    lines.extend(dataset.parts(term).map(|(_, points)| ChartLine {
                        label: if dataset.is_published { dataset.label.clone() } else { term.replace('_', " ") },
                        points: points.iter().copied().filter(|point| point[0] <= Y_PLUS_RANGE[1]).collect(),
                        is_dashed: dataset.is_published,
                        colour,
                    }));
                }
            }
            let axis_labels = ["y⁺", "gain, in wall units"].map(str::to_owned);
            Chart {
                title: format!("Budget of turbulent kinetic energy: {}", run.label),
                axis_labels,
                is_wide: true,
                lines,
                ..Chart::default()
            }
        })
    }

    /// E(k) at each time, with the measured spectra of the first run's case.
    fn spectra(&self) -> Chart {
        let mut chart = self.chart("Spectra, by time", "e", ["k", "E(k)"]);
        let measured = self.0.iter().take(1).flat_map(|run| run.parts("e_reference"));
        chart.lines.extend(measured.map(|(_, points)| ChartLine {
            label: "measured".into(),
            colour: GREYS[0],
            is_dashed: true,
            points: points.clone(),
        }));
        Chart { is_logarithmic: [true; 2], ..chart }
    }

    /// A chart for each column of `history.csv`.
    fn histories(&self) -> Vec<Chart> {
        let mut quantities: Vec<_> = self.0.iter().flat_map(|run| run.curves.keys()).collect();
        quantities.sort();
        quantities.dedup();
        let names = quantities.into_iter().filter_map(|quantity| Some((quantity, quantity.strip_prefix("history ")?)));
        names.map(|(quantity, name)| self.chart(&name.replace('_', " "), quantity, ["time", ""])).collect()
    }
}

/// Adds the log law, with κ = 0.41 and B = 5.2, above y⁺ = 30.
fn with_log_law(mut chart: Chart) -> Chart {
    let last = chart.lines.iter().filter_map(|line| line.points.last()).fold(0.0, |last, point| point[0].max(last));
    let points = [30.0, last].map(|y: f64| [y, y.ln() / 0.41 + 5.2]).to_vec();
    let law =
        ChartLine { label: "ln(y⁺)/0.41 + 5.2".into(), colour: RGBColor(190, 190, 190), is_dashed: false, points };
    chart.lines.splice(..0, (last > 30.0).then_some(law));
    chart
}
