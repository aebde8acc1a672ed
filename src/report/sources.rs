//! The published files that lack a header, or whose units or signs are not those of the built-in cases.

use std::f64::consts::TAU;
use std::path::Path;

use super::DataError;
use super::sheet::Sheet;
use super::text_table::TextTable;

/// The files of the ERCOFTAC hill start with this, and end with the number of their station.
const ERCOFTAC: &str = "UFR3-30";
const ERCOFTAC_STATIONS: [f64; 10] = [0.05, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
/// The ends of the names of files that make up one source.
const SUFFIXES: [&str; 4] = ["_mean_prof", "_vel_fluc_prof", "_RSTE_k_prof", ".bal"];
/// The amplitude U₀ of the free stream in Jensen's test 10, in mm/s, and its period in s.
const JENSEN_SPEED: f64 = 2000.0;
const JENSEN_PERIOD: f64 = 9.72;
/// The height of Jovic & Driver's step in mm, and their free stream in m/s.
const STEP_HEIGHT: f64 = 9.8;
const STEP_SPEED: f64 = 7.72;
const NO_NAMES: &[&str] = &[];

/// The label of a file's source, and its tables in the units of that flow's case.
pub fn read(file: &Path, text: &str) -> Result<(String, Vec<Sheet>), DataError> {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let each = |text: &str, read: &dyn Fn(&TextTable) -> Result<Sheet, DataError>| -> Result<Vec<_>, DataError> {
        TextTable::read(file, text)?.iter().map(read).collect()
    };
    let leading = |names: &[&str]| each(text, &|table| Sheet::read_leading(table, names));
    let first_line: Vec<_> = text.lines().next().unwrap_or_default().split_whitespace().collect();
    let is_numbers = |count: usize| {
        first_line.len() == count && first_line.iter().all(|word| word.replace(',', ".").parse::<f64>().is_ok())
    };
    let numbered = stem.rsplit_once('-').and_then(|(source, number)| Some((source, number.parse().ok()?)));
    if let Some((source, number)) = numbered.filter(|_| stem.starts_with(ERCOFTAC)) {
        return Ok((source.to_owned(), each(text, &|table| hill(table, number))?));
    }
    let label = SUFFIXES.iter().find_map(|end| stem.strip_suffix(end)).unwrap_or(&stem);
    let (label, sheets) = match &*stem.to_uppercase() {
        "P10MEANU" => ("Jensen", jensen_profiles(file, text, "u")),
        "P10RMSUU" => ("Jensen", jensen_profiles(file, text, "uu")),
        "P10RMSVV" => ("Jensen", jensen_profiles(file, text, "vv")),
        "P10REYUV" => ("Jensen", jensen_profiles(file, text, "uv")),
        "TAUMEAN" if is_numbers(10) => ("Jensen", each(text, &jensen_stress)),
        "MOY1" if is_numbers(5) => ("Flageul", leading(&["y+", "U+", "T+"])),
        "FLUCT1" if is_numbers(8) => ("Flageul", leading(&["y+", "uu", "vv", "ww", "-uv"])),
        "CBC_SPECTRUM" if is_numbers(4) => (label, grid_spectra(file, text)),
        "FLATPLATE_U+Y+" => (label, leading(&["log10(y+)", "U+"])),
        // Avsarkisov et al.
        _ if stem.starts_with("numbers_") && is_numbers(17) => {
            (label, leading(&["y", "y+", "U+", "urms", "vrms", "wrms", "", "", "", "uv"]))
        }
        // Schlatter & Örlü, under a line of Re_τ and Re_θ.
        _ if stem.starts_with("vel_") && is_numbers(2) => {
            let names = ["y/δ99", "y+", "U+", "urms", "vrms", "wrms", "uv"];
            (label, each(&format!("#{text}"), &|table| Sheet::read_leading(table, &names)))
        }
        _ if text.contains("[y], [u Re=[100, 1000, 3200, 5000, 10000]]") => (label, cavity(file, text)),
        _ if text.contains("CPQS/FTC") => (label, each(text, &coleman)),
        _ if text.contains("Jovic") && text.contains("___DATA TABLES___") => (label, step_tables(file, text)),
        _ if text.contains("Cf-x/h,Cf,Cp-x/h,Cp,z ") => (label, step_columns(file, text)),
        _ if text.contains("rs/R") => (label, each(text, &superpipe)),
        // The Taylor-Green vortex of the workshop on high-order methods, and of Dairay et al.
        _ if text.contains("Time  -  Energy  -  Dissipation rate") || text.contains("epsilon_t [=-dE_k/dt]") => {
            (label, leading(&["time", "kinetic_energy", "dissipation"]))
        }
        // FeatFlow's forces on the cylinder.
        _ if text.contains("timestep time bdc horiz vert") => (label, leading(&["", "time", "", "drag", "lift"])),
        _ => (label, each(text, &|table| Sheet::read(table, NO_NAMES))),
    };
    Ok((label.to_owned(), sheets?))
}

/// Peller & Manhart's files have no header. Their eleventh holds half of cf and cp, and ends in rows of zeros.
fn hill(table: &TextTable, number: usize) -> Result<Sheet, DataError> {
    if number == ERCOFTAC_STATIONS.len() + 1 {
        let mut sheet = Sheet::read(table, &["x", "cf", "cp"])?;
        sheet.convert(&["cf", "cp"], |half| if half == 0.0 { f64::NAN } else { 2.0 * half });
        return Ok(sheet);
    }
    let sheet = Sheet::read(table, &["y", "u", "v", "uu", "vv", "uv", "k"])?;
    Ok(Sheet { station: sheet.station.or_else(|| ERCOFTAC_STATIONS.get(number.checked_sub(1)?).copied()), ..sheet })
}

/// The u of Ghia et al. (1982) on the vertical centre line, at each Reynolds number.
fn cavity(file: &Path, text: &str) -> Result<Vec<Sheet>, DataError> {
    let mut sheets = vec![Sheet::left_out("x and v")];
    for table in TextTable::read(file, text)? {
        for (at, reynolds) in (1..).zip([100, 1000, 3200, 5000, 10000]) {
            let columns = [("y", table.column(0, "y")?), ("u", table.column(at, "u")?)].into();
            sheets.push(Sheet {
                title: Some(format!("Re {reynolds}")),
                columns,
                station: Some(0.5),
                ..Sheet::default()
            });
        }
    }
    Ok(sheets)
}

/// E(k) of Comte-Bellot & Corrsin (1971) at their three stations. A zero stands for no measurement.
fn grid_spectra(file: &Path, text: &str) -> Result<Vec<Sheet>, DataError> {
    let mut sheets = Vec::new();
    for table in TextTable::read(file, text)? {
        for (at, station) in (1..).zip([42, 98, 171]) {
            let columns = [("k", table.column(0, "k")?), ("e", table.column(at, "E")?)].into();
            let mut sheet = Sheet { title: Some(format!("tU/M = {station}")), columns, ..Sheet::default() };
            sheet.convert(&["e"], |e| if e > 0.0 { e } else { f64::NAN });
            sheets.push(sheet);
        }
    }
    Ok(sheets)
}

/// The Princeton traverse goes on past the axis, where its y⁺ is no longer the distance from the nearest wall.
fn superpipe(table: &TextTable) -> Result<Sheet, DataError> {
    let mut sheet = Sheet::read(table, NO_NAMES)?;
    let radii = sheet.columns.get("y").cloned().unwrap_or_default();
    for values in sheet.columns.values_mut() {
        values.iter_mut().zip(&radii).filter(|(_, y)| **y > 1.0).for_each(|(value, _)| *value = f64::NAN);
    }
    Ok(sheet)
}

/// A zone of Coleman et al. (2017), in the wall units of a run: from the lower wall, with u_τ² the mean of both walls'
/// stresses. Its title, such as `Case C3000a`, gives U_w h / ν. The column `-u'v'` holds +u'v'.
fn coleman(table: &TextTable) -> Result<Sheet, DataError> {
    let mut sheet = Sheet::read(table, &["y", "U", "u'rms", "v'rms", "w'rms", "u'v'", "dU/dy"])?;
    let title = table.notes.last().and_then(|title| title.split_whitespace().nth(1)).unwrap_or_default();
    let reynolds = title.trim_matches(char::is_alphabetic).parse::<f64>().ok();
    let [y, u, slope] = [table.column(0, "y")?, table.column(1, "U")?, table.column(6, "dU/dy")?];
    let [lower, upper] = [-1.0, 1.0].map(|wall| y.iter().position(|&y| y == wall));
    let (Some(reynolds), Some(lower), Some(upper)) = (reynolds, lower, upper) else {
        let problem = "has a zone that lacks a title such as `Case C3000a`, or a point on each wall";
        return Err(DataError::new(
            &table.file,
            table.rows.first().map(|row| row.0),
            problem,
            "Use the file as published.",
        ));
    };
    let friction_velocity = (slope[lower].abs().midpoint(slope[upper].abs()) / reynolds).sqrt();
    sheet.convert(&["y"], |y| y + 1.0);
    sheet.convert(&["u"], |value| value - u[lower]);
    sheet.normalise(1.0, friction_velocity);
    sheet.columns.insert("y_plus", y.iter().map(|y| (y + 1.0) * friction_velocity * reynolds).collect());
    Ok(Sheet { title: Some(title.to_owned()), ..sheet })
}

/// One quantity of Jensen et al. (1989): y in mm, then a column for every 15°. The scales are U₀ and a = U₀ / ω.
fn jensen_profiles(file: &Path, text: &str, quantity: &'static str) -> Result<Vec<Sheet>, DataError> {
    let mut sheets = Vec::new();
    for table in TextTable::read(file, text)? {
        table.check_alignment()?;
        for at in 1..table.width() {
            let phases = vec![15.0 * (at - 1) as f64; table.rows.len()];
            let columns = [("phase", phases), ("y", table.column(0, "y")?), (quantity, table.column(at, quantity)?)];
            let mut sheet = Sheet { columns: columns.into(), ..Sheet::default() };
            sheet.convert(&["uu", "vv"], |rms| rms * rms);
            sheet.normalise(JENSEN_SPEED * JENSEN_PERIOD / TAU, JENSEN_SPEED);
            sheets.push(sheet);
        }
    }
    Ok(sheets)
}

/// The wall stress of Jensen's test 10, from mPa in water to τ / (ρ U₀²). A hot film gives its magnitude alone, so the
/// sign is taken to change at the two minima, which come before the free stream turns at 180° and 360°.
fn jensen_stress(table: &TextTable) -> Result<Sheet, DataError> {
    let tests = ["phase", "test 1", "test 2", "test 3", "test 4", "test 5", "test 7", "test 8", "test 9", "stress"];
    let mut sheet = Sheet::read(table, &tests)?;
    let points: Vec<_> = table.column(0, "phase")?.into_iter().zip(table.column(9, "stress")?).collect();
    let [first, second] = [180.0, 360.0].map(|turn| {
        let before = points.iter().filter(|(phase, _)| (turn - 90.0..turn).contains(phase));
        before.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(turn, |&(phase, _)| phase)
    });
    let signed = |&(phase, stress): &(f64, f64)| if (first..second).contains(&phase) { -stress } else { stress };
    sheet.columns.insert("stress", points.iter().map(|point| signed(point) / JENSEN_SPEED.powi(2)).collect());
    Ok(sheet)
}

/// The tables of Jovic & Driver (1994), each under a line `Table N: …`. Those of integral parameters and of the top
/// wall have no counterpart in a run.
fn step_tables(file: &Path, text: &str) -> Result<Vec<Sheet>, DataError> {
    let (lines, mut sheets): (Vec<_>, _) = (text.lines().enumerate().collect(), Vec::new());
    for table in lines.chunk_by(|_, (_, line)| !line.starts_with("Table ")) {
        let (start, title) = table[0];
        let Some((number, topic)) = title.split_once(':').filter(|_| title.starts_with("Table ")) else { continue };
        if topic.contains("Integral") || topic.contains("Top Wall") {
            sheets.push(Sheet::left_out(&format!("all of {number}")));
            continue;
        }
        // Empty lines above keep the line numbers of the file.
        let text = "\n".repeat(start) + &table.iter().map(|&(_, line)| line).collect::<Vec<_>>().join("\n");
        for table in TextTable::read(file, &text.replace('\t', " "))? {
            sheets.push(in_step_units(Sheet::read(&table, NO_NAMES)?));
        }
    }
    Ok(sheets)
}

/// NIST's copy of those data, side by side: cf and cp, each after its x, and then six columns for each station. Its z
/// is the distance from the wall, its uw is −uv, and it rounds the first station to −3.
fn step_columns(file: &Path, text: &str) -> Result<Vec<Sheet>, DataError> {
    let mut sheets = Vec::new();
    for table in TextTable::read(file, text)? {
        let sheet = |first: usize, quantities: &[&'static str]| -> Result<Sheet, DataError> {
            let column = |(at, &name): (usize, &&'static str)| Ok((name, table.column(at, name)?));
            Ok(Sheet { columns: (first..).zip(quantities).map(column).collect::<Result<_, _>>()?, ..Sheet::default() })
        };
        sheets.extend([sheet(0, &["x", "cf"])?, sheet(2, &["x", "cp"])?]);
        for (at, name) in table.headers().next().unwrap_or_default().iter().enumerate() {
            let Some(x) = name.strip_prefix("z ").and_then(|x| x.parse::<f64>().ok()) else { continue };
            let mut station = sheet(at, &["y", "u", "v", "uu", "vv", "uv"])?;
            station.convert(&["uv"], |stress| -stress);
            sheets.push(in_step_units(Sheet { station: Some(if x == -3.0 { -3.12 } else { x }), ..station }));
        }
    }
    Ok(sheets)
}

/// In step heights and free-stream velocities, with y from the floor behind the step.
fn in_step_units(mut sheet: Sheet) -> Sheet {
    sheet.normalise(STEP_HEIGHT, STEP_SPEED);
    if sheet.station.is_some_and(|x| x < 0.0) {
        sheet.convert(&["y"], |y| y + 1.0);
    }
    sheet
}
