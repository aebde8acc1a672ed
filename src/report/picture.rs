//! A plane slice through the flow, as a colour map with streamlines.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use maud::{Markup, html};
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use crate::text::number;

/// The distance between streamlines, over the geometric mean of the picture's width and height.
const STREAMLINE_SPACING: f64 = 0.03;

/// A field sampled on a grid of pixels, row by row from the top. Outside the fluid its values are NaN.
pub struct Picture {
    pub caption: String,
    /// The numbers of columns and rows of pixels.
    pub size: [usize; 2],
    /// The slice's physical height over its width.
    pub aspect: f64,
    pub values: Vec<f64>,
    /// The velocity at each pixel, to the right and downwards, in pixels per unit time. Empty for no streamlines.
    pub motion: Vec<[f64; 2]>,
    /// Whether it is of the turbulence at the end, beside pictures of the mean flow.
    pub shows_eddies: bool,
}

impl Picture {
    pub(super) fn figure(&self) -> Markup {
        let [min, max] = [f64::min, f64::max].map(|pick| self.values.iter().copied().fold(f64::NAN, pick));
        let (width, height) = (1000.0, 1000.0 * self.aspect);
        let place = |&[x, y]: &[f64; 2]| {
            format!("{:.1},{:.1} ", x * width / self.size[0] as f64, y * height / self.size[1] as f64)
        };
        let stops = (0..=8).map(|stop| colour(f64::from(stop) / 8.0)).map(|[r, g, b]| format!(",rgb({r},{g},{b})"));
        html! {
            figure .wide[self.aspect < 0.7] {
                figcaption { (self.caption) }
                svg .picture viewBox={ "0 0 " (width) " " (height) } role="img" aria-label=(self.caption) {
                    image width=(width) height=(height) preserveAspectRatio="none"
                        href={ "data:image/png;base64," (BASE64_STANDARD.encode(self.png(min, max).unwrap_or_default())) } {}
                    g fill="none" stroke="white" stroke-opacity="0.75" stroke-width=(if self.aspect < 0.7 { 1 } else { 2 }) {
                        @for line in self.streamlines() { polyline points=(line.iter().map(place).collect::<String>()) {} }
                    }
                }
                ul .legend { li {
                    (number(min, 3)) b style={ "background:linear-gradient(to right" (stops.collect::<String>()) ")" } {} (number(max, 3))
                } }
            }
        }
    }

    fn png(&self, min: f64, max: f64) -> Result<Vec<u8>, png::EncodingError> {
        let pixel = |value: &f64| {
            let [r, g, b] = colour((value - min) / (max - min));
            if value.is_nan() { [225; 3] } else { [r, g, b] }
        };
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&self.values.iter().flat_map(pixel).collect::<Vec<_>>())?;
        Ok(bytes)
    }

    /// The direction of the velocity as a unit vector, interpolated bilinearly between the pixels' centres.
    fn direction(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let at = [0, 1].map(|axis| point[axis] - 0.5);
        (0..2).all(|axis| (0.0..self.size[axis] as f64 - 1.0).contains(&at[axis])).then_some(())?;
        let mut sum = [0.0; 2];
        for (i, j) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let weight = [1.0 - at[0].fract(), at[0].fract()][i] * [1.0 - at[1].fract(), at[1].fract()][j];
            let motion = self.motion.get((at[1] as usize + j) * self.size[0] + at[0] as usize + i)?;
            sum = [0, 1].map(|axis| sum[axis] + weight * motion[axis]);
        }
        Some(sum[0].hypot(sum[1])).filter(|length| length.is_normal()).map(|length| sum.map(|part| part / length))
    }

    /// Evenly spaced streamlines. One starts in each unvisited square of a coarse grid, and is integrated both ways by
    /// the midpoint rule until it enters a square that is already visited.
    fn streamlines(&self) -> Vec<Vec<[f64; 2]>> {
        let square_size = (STREAMLINE_SPACING * ((self.size[0] * self.size[1]) as f64).sqrt()).max(1.0);
        let [columns, rows] = self.size.map(|pixels| (pixels as f64 / square_size) as usize + 1);
        let square = |[x, y]: [f64; 2]| (y / square_size) as usize * columns + (x / square_size) as usize;
        let (mut is_taken, mut lines) = (vec![false; columns * rows], Vec::new());
        for seed in (0..columns * rows).rev() {
            let start = [seed % columns, seed / columns].map(|index| (index as f64 + 0.5) * square_size);
            if std::mem::replace(&mut is_taken[seed], true) {
                continue;
            }
            let [mut line, forward] = [-0.3 * square_size, 0.3 * square_size].map(|step| {
                let moved =
                    |from: [f64; 2], along: [f64; 2], length: f64| [0, 1].map(|axis| from[axis] + length * along[axis]);
                let next = |&point: &[f64; 2]| {
                    let next = moved(point, self.direction(moved(point, self.direction(point)?, step / 2.0))?, step);
                    self.direction(next)?;
                    (square(next) == square(point) || !std::mem::replace(&mut is_taken[square(next)], true))
                        .then_some(next)
                };
                std::iter::successors(Some(start), next).take(20 * (columns + rows)).collect::<Vec<_>>()
            });
            line.reverse();
            line.extend(&forward[1..]);
            // A line that crosses fewer than about four squares is left out.
            lines.extend((line.len() > 12).then_some(line));
        }
        lines
    }
}

/// The Viridis colour at a fraction from 0 to 1.
fn colour(fraction: f64) -> [u8; 3] {
    let RGBColor(r, g, b) = ViridisRGB::get_color(if fraction.is_nan() { 0.5 } else { fraction.clamp(0.0, 1.0) });
    [r, g, b]
}
