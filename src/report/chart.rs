//! A line chart, as SVG with an HTML legend.

use std::io;
use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

use super::dataset::Points;
use crate::text::number;

/// SVG units per screen pixel. The plotters crate rounds coordinates to integers, which would make curves jagged.
const UNITS_PER_PIXEL: u32 = 4;
/// A curve with more points is subsampled, to keep the page small.
const MAX_POINTS: usize = 1200;

/// One pair of axes with its curves. Arrays of two are for x and then y.
#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub axis_labels: [String; 2],
    pub is_logarithmic: [bool; 2],
    /// Whether it takes the page's full width.
    pub is_wide: bool,
    /// Whether the vertical axis reaches zero, so that scatter looks as small as it is.
    pub shows_zero: bool,
    pub lines: Vec<ChartLine>,
}

/// One curve of a chart. With an empty label it has no entry in the legend.
pub struct ChartLine {
    pub label: String,
    pub colour: RGBColor,
    pub is_dashed: bool,
    pub points: Points,
}

impl Chart {
    /// The chart as an HTML `figure`, or empty markup if it has no points.
    pub fn figure(&self) -> Markup {
        let mut legend_lines: Vec<&ChartLine> = Vec::new();
        for line in self.lines.iter().filter(|line| !line.label.is_empty()) {
            legend_lines.extend(legend_lines.iter().all(|key| key.label != line.label).then_some(line));
        }
        html! {
            @if let Some(svg) = self.svg() {
                figure .wide[self.is_wide] {
                    figcaption { (self.title) }
                    (PreEscaped(svg))
                    ul .legend {
                        @for ChartLine { label, colour: RGBColor(r, g, b), is_dashed, .. } in legend_lines {
                            li { i .dashed[*is_dashed] style={ "color:rgb(" (r) "," (g) "," (b) ")" } {} (label) }
                        }
                    }
                }
            }
        }
    }

    /// A line's finite points, with log₁₀ taken along a logarithmic axis.
    fn axis_coordinates(&self, line: &ChartLine) -> Vec<(f64, f64)> {
        let place =
            |point: &[f64; 2], axis: usize| if self.is_logarithmic[axis] { point[axis].log10() } else { point[axis] };
        let points = line.points.iter().step_by(line.points.len() / MAX_POINTS + 1);
        points.map(|point| (place(point, 0), place(point, 1))).filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
    }

    fn svg(&self) -> Option<String> {
        let curves: Vec<_> = self.lines.iter().map(|line| self.axis_coordinates(line)).collect();
        let all = || curves.iter().flatten();
        let ranges = [
            extent(all().map(|point| point.0), 0.01)?,
            extent(all().map(|point| point.1).chain(self.shows_zero.then_some(0.0)), 0.04)?,
        ];
        let mut svg = String::new();
        self.draw(&mut svg, curves, ranges).ok()?;
        Some(svg)
    }

    fn draw(
        &self,
        svg: &mut String,
        curves: Vec<Vec<(f64, f64)>>,
        ranges: [Range<f64>; 2],
    ) -> Result<(), DrawingAreaErrorKind<io::Error>> {
        let size = if self.is_wide {
            (1080 * UNITS_PER_PIXEL, 400 * UNITS_PER_PIXEL)
        } else {
            (520 * UNITS_PER_PIXEL, 340 * UNITS_PER_PIXEL)
        };
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        let tick_counts = [0, 1].map(|axis| {
            let decades = ranges[axis].end - ranges[axis].start;
            if self.is_logarithmic[axis] && decades > 1.5 { (decades as usize + 2).min(10) } else { 8 }
        });
        let tick = |axis: usize, value: f64| match self.is_logarithmic[axis] {
            true => number(10f64.powf(value), 2),
            false if value.abs() < 1e-9 * (ranges[axis].end - ranges[axis].start) => "0".to_owned(),
            false => number(value, 6),
        };
        let mut chart = ChartBuilder::on(&root)
            .margin(10 * UNITS_PER_PIXEL)
            .x_label_area_size(40 * UNITS_PER_PIXEL)
            .y_label_area_size(70 * UNITS_PER_PIXEL)
            .build_cartesian_2d(ranges[0].clone(), ranges[1].clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232).stroke_width(UNITS_PER_PIXEL))
            .axis_style(RGBColor(90, 90, 90).stroke_width(UNITS_PER_PIXEL))
            .set_all_tick_mark_size(4 * UNITS_PER_PIXEL)
            .label_style(("sans-serif", 15 * UNITS_PER_PIXEL))
            .x_labels(tick_counts[0])
            .y_labels(tick_counts[1])
            .x_desc(&self.axis_labels[0])
            .y_desc(&self.axis_labels[1])
            .x_label_formatter(&|&x| tick(0, x))
            .y_label_formatter(&|&y| tick(1, y))
            .draw()?;
        for (line, points) in self.lines.iter().zip(curves) {
            let stroke = line.colour.stroke_width(7 * UNITS_PER_PIXEL / 4);
            if line.is_dashed {
                chart.draw_series(DashedLineSeries::new(points, 5 * UNITS_PER_PIXEL, 3 * UNITS_PER_PIXEL, stroke))?;
            } else {
                chart.draw_series(LineSeries::new(points, stroke))?;
            }
        }
        root.present()
    }
}

/// The range of the values, widened by the fraction `margin` at each end. It has a least width, so that values that
/// differ only by round-off show as constant.
fn extent(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Option<Range<f64>> {
    let (min, max) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
    let padding = (margin * (max - min)).max(1e-4 * max.abs().max(min.abs())).max(1e-30);
    Some(min - padding..max + padding)
}
