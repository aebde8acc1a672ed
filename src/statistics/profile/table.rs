//! Profiles along lines as the rows of a table.

use super::{Profile, ProfileRow, ProfileWall};
use crate::flow::Flow;
use crate::statistics::averages::record::{self, FLUX, MODELLED_FLUX, PRESSURE, SCALAR_WIDTH, SCALARS, VELOCITY};
use crate::vector::{cross, difference, dot, norm, unit};

const COLUMNS: [&str; 22] = [
    "name", "distance", "x", "y", "z", "u", "v", "w", "uu", "vv", "ww", "uv", "vw", "uw", "p", "pp", "y_plus",
    "u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus",
];
const SCALAR_COLUMNS: [&str; 5] = ["mean", "variance", "flux_x", "flux_y", "flux_z"];
/// A mean wall stress gives wall units if it is more than this fraction of the r.m.s. of its fluctuations.
const SIGNIFICANT: f64 = 0.05;

pub fn columns(flow: &Flow) -> Vec<String> {
    let of_scalars =
        flow.settings.scalars.iter().flat_map(|scalar| SCALAR_COLUMNS.map(|part| format!("{}_{part}", scalar.name)));
    COLUMNS.map(str::to_owned).into_iter().chain(of_scalars).collect()
}

/// The numbers of each row, which follow its name.
pub fn rows<'a>(flow: &'a Flow, profile: &'a Profile) -> impl Iterator<Item = Vec<f64>> + 'a {
    // The stress of a viscous flow at a billionth of the largest speed is round-off.
    let least = 1e-9 * flow.settings.viscosity * flow.measures.max_speed / flow.space.measures.shortest_edge;
    let wall = profile.wall.filter(|wall| norm(wall.stress) > (SIGNIFICANT * wall.stress_rms).max(least));
    profile.rows.iter().map(move |row| {
        let record = &row.record;
        let plus = wall.map_or([f64::NAN; 6], |wall| in_wall_units(row, &wall, flow.settings.viscosity));
        let scalars = record[SCALARS..].chunks_exact(SCALAR_WIDTH).flat_map(|scalar| {
            let [x, y, z] = [0, 1, 2].map(|c| scalar[FLUX + c] + scalar[MODELLED_FLUX + c]);
            [scalar[0], scalar[1].max(0.0), x, y, z]
        });
        let (velocity, pressure) =
            (record::vector(record, VELOCITY), [record[PRESSURE], record[PRESSURE + 1].max(0.0)]);
        let parts: [&[f64]; 6] =
            [&[row.distance], &row.position, &velocity, &record::reynolds_stress(record), &pressure, &plus];
        parts.concat().into_iter().chain(scalars).collect()
    })
}

/// y⁺, U⁺ relative to the wall, and uu⁺, vv⁺, ww⁺ and uv⁺. u is along the wall's stress, and v along its normal.
pub fn in_wall_units(row: &ProfileRow, wall: &ProfileWall, viscosity: f64) -> [f64; 6] {
    let (stress, along, mut record) = (norm(wall.stress), unit(wall.stress), row.record.clone());
    record::project(&mut record, [along, wall.normal, cross(along, wall.normal)]);
    let [uu, vv, ww, uv, ..] = record::reynolds_stress(&record).map(|entry| entry / stress);
    let y_plus = dot(difference(row.position, wall.position), wall.normal) * stress.sqrt() / viscosity;
    [y_plus, (record[VELOCITY] - dot(wall.velocity, along)) / stress.sqrt(), uu, vv, ww, uv]
}
