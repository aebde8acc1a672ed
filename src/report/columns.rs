//! Finds the header of a table, and the quantity that each of its names stands for.

use std::collections::BTreeMap;

use super::DataError;
use super::text_table::TextTable;

/// Each quantity, with its spellings in the form that [`normalised`] gives.
const NAMES: &[(&str, &[&str])] = &[
    ("x", &["x"]),
    ("y", &["y", "1-r", "ys/r"]),
    ("y_plus", &["y+", "1-r+"]),
    ("log_y_plus", &["log10y+"]),
    ("u", &["u", "umean", "uavg", "u1"]),
    ("u_plus", &["u+", "umean+"]),
    ("v", &["v", "vmean", "vavg"]),
    ("uu", &["uu", "u'u'", "uuavg", "ruu", "uu11", "uu+", "u'u'+", "u'2"]),
    ("vv", &["vv", "v'v'", "vvavg", "rvv", "uu22", "vv+", "v'v'+", "v'2"]),
    ("ww", &["ww", "w'w'", "wwavg", "rww", "uu33", "ww+", "w'w'+", "w'2"]),
    ("uv", &["uv", "u'v'", "uvavg", "ruv", "uu12", "uv+", "u'v'+", "uv'+", "rhou\"v\""]),
    ("-uv", &["-uv", "-u'v'", "-uv+", "-u'v'+"]),
    ("u_rms", &["u'+", "urms", "urms+", "u+rms", "u'rms"]),
    ("v_rms", &["v'+", "vrms", "vrms+", "v+rms", "v'rms"]),
    ("w_rms", &["w'+", "wrms", "wrms+", "w+rms", "w'rms"]),
    ("mean_plus", &["t+", "theta+", "θ+", "mean+"]),
    ("production", &["production", "produc"]),
    ("dissipation", &["dissipation", "dissip", "viscousdissipation"]),
    ("viscous_diffusion", &["viscousdiffusion", "v-diff", "viscoustransport"]),
    ("eddy_transport", &["eddytransport", "t-diff", "turbulenttransport"]),
    ("cf", &["cf"]),
    ("cp", &["cp"]),
    ("phase", &["phase"]),
    ("stress", &["stress", "tauw", "τw"]),
    ("time", &["time"]),
    ("kinetic_energy", &["kineticenergy"]),
    ("drag", &["drag", "cd"]),
    ("lift", &["lift", "cl"]),
];
/// The spellings that count only beside a column `1-r`, where z is the axis of a pipe and r points to the wall.
const PIPE_NAMES: &[(&str, &[&str])] = &[
    ("u", &["uz"]),
    ("u_plus", &["uz+"]),
    ("u_rms", &["uzrms+"]),
    ("v_rms", &["urrms+"]),
    ("w_rms", &["utrms+"]),
    ("-uv", &["uzur+", "uruz+"]),
];
/// Each quantity that stands for another, and the conversion.
type Conversion = (&'static str, &'static str, fn(f64) -> f64);
const CONVERSIONS: [Conversion; 5] = [
    ("u_rms", "uu", |rms| rms * rms),
    ("v_rms", "vv", |rms| rms * rms),
    ("w_rms", "ww", |rms| rms * rms),
    ("-uv", "uv", |stress| -stress),
    ("log_y_plus", "y_plus", |log| 10_f64.powf(log)),
];
/// Outer scales. A name that is divided by one, such as `y/h`, stands for the same quantity as its numerator.
const SCALES: [&str; 8] = ["h", "delta", "δ", "ub", "ub2", "ubulk", "ubulk2", "ub²"];

/// The values of each quantity that a table has.
pub type Columns = BTreeMap<&'static str, Vec<f64>>;

/// A column as the file names it, with the quantity in [`Columns`] that it went into, if any.
pub struct ColumnName {
    pub name: String,
    pub quantity: Option<&'static str>,
}

/// A column's name in lower case, without typesetting, a unit in brackets, or its scale: `U/u_tau` becomes `u+`.
fn normalised(name: &str) -> String {
    let name = name.to_lowercase().replace("plus", "+").replace('⁺', "+").replace(['′', '’'], "'");
    // Brackets at the start, or after a logarithm, hold the name itself and no unit.
    let name = if name.starts_with('(') || name.starts_with("log10(") { name.replace(['(', ')'], "") } else { name };
    let name = name.split(['(', '[']).next().unwrap_or_default().trim_end_matches([',', ';', ':']);
    let name = name.replace(|c: char| c.is_whitespace() || "_^{}$<>⟨⟩\\\u{200b}\u{feff}".contains(c), "");
    match name.split_once('/') {
        Some((numerator, "utau" | "uτ" | "utau2")) => format!("{numerator}+"),
        Some((numerator, scale)) if SCALES.contains(&scale) => numerator.to_owned(),
        _ => name,
    }
}

fn quantity_of(name: &str, is_pipe: bool) -> Option<&'static str> {
    let (name, mut names) = (normalised(name), NAMES.iter().chain(PIPE_NAMES.iter().filter(|_| is_pipe)));
    names.find(|(_, spellings)| spellings.contains(&&*name)).map(|&(quantity, _)| quantity)
}

/// Whether at least two of the names are those of known quantities.
pub fn is_header(names: &[String]) -> bool {
    names.iter().filter_map(|name| quantity_of(name, false)).count() > 1
}

/// The known quantities of a table, with r.m.s. values squared and the sign of uv and of the dissipation made uniform.
///
/// The names come from a numbered list in the notes, from `known`, or else from the nearest header above the numbers.
pub fn read(table: &TextTable, known: &[impl AsRef<str>]) -> Result<(Columns, Vec<ColumnName>), DataError> {
    let (width, list) = (table.width(), table.notes.iter().filter_map(|note| listed_name(note)).collect::<Vec<_>>());
    let fits = |names: &Vec<String>| names.len() >= width && is_header(names);
    let exact = [list.clone(), known.iter().map(|name| name.as_ref().to_owned()).collect()]
        .into_iter()
        .filter(|names| names.len() == width);
    let Some(header) = exact.chain(table.headers()).find(fits) else {
        let hint = "Put a header above the numbers, such as `y+, U+`; `x, y, u` for a hill; or `x, cf`. \
                    doc/reports.md lists the names.";
        let unnamed = || {
            DataError::new(
                &table.file,
                table.rows.first().map(|row| row.0),
                "no line above names two known columns",
                hint,
            )
        };
        return Err(table
            .headers()
            .find(|names| is_header(names))
            .map_or_else(unnamed, |header| table.too_many_cells(&header)));
    };
    table.check_alignment()?;
    let (mut columns, mut quantities) = (Columns::new(), vec![None; header.len()]);
    let is_pipe = header.iter().any(|name| normalised(name) == "1-r");
    for (at, name, quantity) in
        header.iter().enumerate().filter_map(|(at, name)| Some((at, name, quantity_of(name, is_pipe)?)))
    {
        if !columns.contains_key(quantity) {
            columns.insert(quantity, table.column(at, name)?);
            quantities[at] = Some(quantity);
        } else if header != list {
            let problem = format!("has two columns for {quantity}; the second is `{name}`");
            return Err(DataError::new(&table.file, None, problem, "Remove or rename one of them."));
        }
    }
    for (given, wanted, convert) in CONVERSIONS {
        if let Some(values) = columns.remove(given).filter(|_| !columns.contains_key(wanted)) {
            columns.insert(wanted, values.into_iter().map(convert).collect());
            quantities.iter_mut().flatten().filter(|quantity| **quantity == given).for_each(|each| *each = wanted);
        }
    }
    columns.get_mut("dissipation").into_iter().flatten().for_each(|loss| *loss = -loss.abs());
    let names = header.iter().zip(quantities).take(width).filter(|(name, _)| !name.trim().is_empty());
    Ok((columns, names.map(|(name, quantity)| ColumnName { name: name.trim().to_owned(), quantity }).collect()))
}

/// The name in a line such as `[ 2] ... y+, the wall distance`.
fn listed_name(note: &str) -> Option<String> {
    let (number, rest) = note.trim().strip_prefix('[')?.split_once(']')?;
    number.trim().parse::<usize>().ok()?;
    Some(rest.trim_start_matches([' ', '.']).split(',').next()?.to_owned())
}
