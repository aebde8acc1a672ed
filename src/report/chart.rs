//! One pair of axes with its curves, as SVG and a legend.

use std::io;
use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

use super::dataset::Points;
use crate::text::number;

/// The drawing has this many units to a pixel, since its coordinates are whole numbers.
const FINE: u32 = 4;
/// A longer curve is thinned out.
const MOST_POINTS: usize = 1200;

#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub axes: [String; 2],
    pub is_logarithmic: [bool; 2],
    pub is_wide: bool,
    /// Whether the vertical axis reaches zero, so that scatter looks as small as it is.
    pub shows_zero: bool,
    pub traces: Vec<ChartLine>,
}

pub struct ChartLine {
    pub label: String,
    pub colour: RGBColor,
    pub is_dashed: bool,
    pub points: Points,
}

impl Chart {
    /// Nothing, if it has no points.
    pub fn figure(&self) -> Markup {
        let mut keys: Vec<&ChartLine> = Vec::new();
        for trace in self.traces.iter().filter(|trace| !trace.label.is_empty()) {
            keys.extend(keys.iter().all(|key| key.label != trace.label).then_some(trace));
        }
        html! {
            @if let Some(svg) = self.svg() {
                figure .wide[self.is_wide] {
                    figcaption { (self.title) }
                    (PreEscaped(svg))
                    ul .legend {
                        @for ChartLine { label, colour: RGBColor(r, g, b), is_dashed, .. } in keys {
                            li { i .dashed[*is_dashed] style={ "color:rgb(" (r) "," (g) "," (b) ")" } {} (label) }
                        }
                    }
                }
            }
        }
    }

    /// In the coordinates of the axes, which are decades if they are logarithmic.
    fn placed(&self, trace: &ChartLine) -> Vec<(f64, f64)> {
        let place =
            |point: &[f64; 2], axis: usize| if self.is_logarithmic[axis] { point[axis].log10() } else { point[axis] };
        let points = trace.points.iter().step_by(trace.points.len() / MOST_POINTS + 1);
        points.map(|point| (place(point, 0), place(point, 1))).filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
    }

    fn svg(&self) -> Option<String> {
        let curves: Vec<_> = self.traces.iter().map(|trace| self.placed(trace)).collect();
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
        let size = if self.is_wide { (1080 * FINE, 400 * FINE) } else { (520 * FINE, 340 * FINE) };
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        let counts = [0, 1].map(|axis| {
            let decades = ranges[axis].end - ranges[axis].start;
            if self.is_logarithmic[axis] && decades > 1.5 { (decades as usize + 2).min(10) } else { 8 }
        });
        let tick = |axis: usize, value: f64| match self.is_logarithmic[axis] {
            true => number(10f64.powf(value), 2),
            false if value.abs() < 1e-9 * (ranges[axis].end - ranges[axis].start) => "0".to_owned(),
            false => number(value, 6),
        };
        let mut chart = ChartBuilder::on(&root)
            .margin(10 * FINE)
            .x_label_area_size(40 * FINE)
            .y_label_area_size(70 * FINE)
            .build_cartesian_2d(ranges[0].clone(), ranges[1].clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232).stroke_width(FINE))
            .axis_style(RGBColor(90, 90, 90).stroke_width(FINE))
            .set_all_tick_mark_size(4 * FINE)
            .label_style(("sans-serif", 15 * FINE))
            .x_labels(counts[0])
            .y_labels(counts[1])
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .x_label_formatter(&|&x| tick(0, x))
            .y_label_formatter(&|&y| tick(1, y))
            .draw()?;
        for (trace, points) in self.traces.iter().zip(curves) {
            let stroke = trace.colour.stroke_width(7 * FINE / 4);
            if trace.is_dashed {
                chart.draw_series(DashedLineSeries::new(points, 5 * FINE, 3 * FINE, stroke))?;
            } else {
                chart.draw_series(LineSeries::new(points, stroke))?;
            }
        }
        root.present()
    }
}

/// With a margin of this share. Values that differ only by round-off show as constant.
fn extent(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Option<Range<f64>> {
    let (least, most) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
    let room = (margin * (most - least)).max(1e-4 * most.abs().max(least.abs())).max(1e-30);
    Some(least - room..most + room)
}
