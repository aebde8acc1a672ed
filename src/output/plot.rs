//! The log-log plots of a convergence study, as SVG.

use std::io;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{OutputError, write_text};

/// The width and height of a panel, in pixels.
const PANEL: (u32, u32) = (560, 560);
/// The colours of Okabe and Ito without their yellow, which stay distinct under colour blindness.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// A value outside this range, such as zero, is left out.
const PLOTTED: Range<f64> = 1e-30..1e30;
const FONT: (&str, u32) = ("sans-serif", 16);

/// One pair of logarithmic axes with its curves.
pub struct LogLogPanel {
    pub x_label: &'static str,
    pub y_label: String,
    pub curves: Vec<LogLogCurve>,
}

/// Markers joined by a line, with a dashed line of the expected `slope` through the last filled marker.
pub struct LogLogCurve {
    pub label: String,
    pub markers: Vec<Marker>,
    pub slope: f64,
}

/// A point of a curve. A hollow one does not count towards the slope.
#[derive(Clone, Copy)]
pub struct Marker {
    pub x: f64,
    pub y: f64,
    pub is_filled: bool,
}

impl LogLogCurve {
    fn plotted(&self) -> impl Iterator<Item = &Marker> {
        self.markers.iter().filter(|mark| PLOTTED.contains(&mark.y))
    }

    /// The two ends of the dashed line.
    fn slope_line(&self) -> Vec<(f64, f64)> {
        let Some(anchor) = self.plotted().filter(|mark| mark.is_filled).last() else { return Vec::new() };
        [self.markers[0].x / 1.15, anchor.x * 1.15].map(|x| (x, anchor.y * (x / anchor.x).powf(self.slope))).to_vec()
    }
}

/// Writes the panels side by side.
pub fn write_log_log(path: &Path, panels: &[LogLogPanel]) -> Result<(), OutputError> {
    let mut svg = String::new();
    let draw_all = |root: DrawingArea<SVGBackend, Shift>| {
        root.fill(&WHITE)?;
        root.split_evenly((1, panels.len())).iter().zip(panels).try_for_each(|(area, panel)| draw(area, panel))?;
        root.present()
    };
    draw_all(SVGBackend::with_string(&mut svg, (PANEL.0 * panels.len() as u32, PANEL.1)).into_drawing_area())
        .map_err(|error| OutputError::io("draw", path)(io::Error::other(error)))?;
    write_text(path, &svg)
}

fn draw(area: &DrawingArea<SVGBackend, Shift>, panel: &LogLogPanel) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    let points = |curve: &LogLogCurve| curve.plotted().map(|mark| (mark.x, mark.y)).collect::<Vec<_>>();
    let all: Vec<_> = panel.curves.iter().flat_map(|curve| [points(curve), curve.slope_line()].concat()).collect();
    let (x_range, y_range) = (extent(all.iter().map(|point| point.0)), extent(all.iter().map(|point| point.1)));
    // The room on the right is for the legend.
    let x_range = x_range.start / 1.1..x_range.end * (x_range.end / x_range.start).powf(0.7) * 1.1;
    let y_range = 10_f64.powf(y_range.start.log10().floor())..10_f64.powf(y_range.end.log10().floor() + 1.0);
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(48)
        .y_label_area_size(72)
        .build_cartesian_2d(x_range.log_scale().base(2.0), y_range.log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(FONT)
        .x_desc(panel.x_label)
        .y_desc(&panel.y_label)
        .x_label_formatter(&|x| format!("{x:.0}"))
        .y_label_formatter(&|y| format!("{y:.0e}"))
        .draw()?;
    for (curve, &colour) in panel.curves.iter().zip(COLOURS.iter().cycle()) {
        let stroke = colour.stroke_width(2);
        chart.draw_series(DashedLineSeries::new(curve.slope_line(), 6, 4, colour.into()))?;
        let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke);
        chart.draw_series(LineSeries::new(points(curve), stroke))?.label(&curve.label).legend(key);
        let circle = |mark: &Marker| Circle::new((mark.x, mark.y), 4, ShapeStyle { filled: mark.is_filled, ..stroke });
        chart.draw_series(curve.plotted().map(circle))?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .background_style(WHITE)
        .label_font((FONT.0, 14))
        .draw()
}

/// The range of the values, or 1..1 if there are none.
fn extent(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    values.clone().reduce(f64::min).unwrap_or(1.0)..values.reduce(f64::max).unwrap_or(1.0)
}
