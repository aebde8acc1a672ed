//! A section of the flow, in colours and with its streamlines.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use maud::{Markup, html};
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use crate::text::number;

/// Streamlines lie about this share of the picture's mean side apart.
const SPACING: f64 = 0.03;

/// Pixels are in rows from the top. Outside the fluid they are NaN.
pub struct Picture {
    pub caption: String,
    /// The pixels across and down, and the height of the section over its width.
    pub size: [usize; 2],
    pub aspect: f64,
    pub values: Vec<f64>,
    /// The velocity in pixels, across and down. Empty for no streamlines.
    pub motion: Vec<[f64; 2]>,
}

impl Picture {
    pub(super) fn figure(&self) -> Markup {
        let [least, most] = [f64::min, f64::max].map(|pick| self.values.iter().copied().fold(f64::NAN, pick));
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
                        href={ "data:image/png;base64," (BASE64_STANDARD.encode(self.png(least, most).unwrap_or_default())) } {}
                    g fill="none" stroke="white" stroke-opacity="0.75" stroke-width=(if self.aspect < 0.7 { 1 } else { 2 }) {
                        @for line in self.streamlines() { polyline points=(line.iter().map(place).collect::<String>()) {} }
                    }
                }
                ul .legend { li {
                    (number(least, 3)) b style={ "background:linear-gradient(to right" (stops.collect::<String>()) ")" } {} (number(most, 3))
                } }
            }
        }
    }

    fn png(&self, least: f64, most: f64) -> Result<Vec<u8>, png::EncodingError> {
        let pixel = |value: &f64| {
            let [r, g, b] = colour((value - least) / (most - least));
            if value.is_nan() { [225; 3] } else { [r, g, b] }
        };
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&self.values.iter().flat_map(pixel).collect::<Vec<_>>())?;
        Ok(bytes)
    }

    /// The unit vector of the motion, interpolated between the pixels' centres.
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

    /// From each free square of a coarse grid, both ways, by the midpoint rule, until a line meets a square that is taken.
    fn streamlines(&self) -> Vec<Vec<[f64; 2]>> {
        let side = (SPACING * ((self.size[0] * self.size[1]) as f64).sqrt()).max(1.0);
        let [across, down] = self.size.map(|pixels| (pixels as f64 / side) as usize + 1);
        let square = |[x, y]: [f64; 2]| (y / side) as usize * across + (x / side) as usize;
        let (mut is_taken, mut lines) = (vec![false; across * down], Vec::new());
        for seed in (0..across * down).rev() {
            let start = [seed % across, seed / across].map(|index| (index as f64 + 0.5) * side);
            if std::mem::replace(&mut is_taken[seed], true) {
                continue;
            }
            let [mut line, forward] = [-0.3 * side, 0.3 * side].map(|step| {
                let moved =
                    |from: [f64; 2], along: [f64; 2], length: f64| [0, 1].map(|axis| from[axis] + length * along[axis]);
                let next = |&point: &[f64; 2]| {
                    let next = moved(point, self.direction(moved(point, self.direction(point)?, step / 2.0))?, step);
                    self.direction(next)?;
                    (square(next) == square(point) || !std::mem::replace(&mut is_taken[square(next)], true))
                        .then_some(next)
                };
                std::iter::successors(Some(start), next).take(20 * (across + down)).collect::<Vec<_>>()
            });
            line.reverse();
            line.extend(&forward[1..]);
            lines.extend((line.len() > 12).then_some(line));
        }
        lines
    }
}

fn colour(share: f64) -> [u8; 3] {
    let RGBColor(r, g, b) = ViridisRGB::get_color(if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) });
    [r, g, b]
}
