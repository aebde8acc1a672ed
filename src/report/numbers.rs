//! Numbers as people write them, with either decimal mark and with grouped digits.

/// What stands in a cell that has no value, in lower case.
const BLANKS: [&str; 12] =
    ["", "-", "--", "\u{2013}", "\u{2014}", "na", "n/a", "#n/a", "nan", "null", "none", "#div/0!"];

pub fn is_blank(cell: &str) -> bool {
    BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(cell))
}

/// The value of a cell whose decimal mark is `mark`. The other mark, spaces and apostrophes may group the thousands.
pub fn parse(cell: &str, mark: char) -> Option<f64> {
    let cell = cell.trim_start_matches("=\"").trim_end_matches('"').trim_start_matches('\'');
    // That comma separates the cells of a row.
    if cell.ends_with(',') {
        return None;
    }
    if mark == '.'
        && let Ok(value) = cell.parse::<f64>()
    {
        return value.is_finite().then_some(value);
    }
    let cell = match cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        Some(inner) => format!("-{inner}"),
        None => cell.replace('\u{2212}', "-").replace(['d', 'D'], "e"),
    };
    let (whole, rest) = cell.split_at(cell.find([mark, 'e', 'E']).unwrap_or(cell.len()));
    let groups: Vec<_> =
        whole.split(|c: char| matches!(c, '.' | ',' | '\'' | '\u{2019}') || c.is_whitespace()).collect();
    let first = groups[0].trim_start_matches(['+', '-']);
    let is_grouped =
        (1..=3).contains(&first.len()) && !first.starts_with('0') && groups[1..].iter().all(|group| group.len() == 3);
    let value: f64 = (groups.concat() + &rest.replacen(mark, ".", 1)).parse().ok()?;
    (value.is_finite() && (groups.len() == 1 || is_grouped)).then_some(value)
}

/// Whether the cell is a number under either decimal mark.
pub fn is_number(cell: &str) -> bool {
    parse(cell, '.').or_else(|| parse(cell, ',')).is_some()
}

/// Whether the cells, each given with its line number, use a decimal point or a decimal comma. If that is ambiguous or
/// mixed, the error gives the line and the reason.
pub fn decimal_mark<'a>(cells: impl Iterator<Item = (usize, &'a str)> + Clone) -> Result<char, (usize, String)> {
    // The first cell that is a number with the decimal `mark`, but not with the `other`.
    let needs = |mark, other| {
        cells
            .clone()
            .find(|(_, cell)| cell.contains(['.', ',']) && parse(cell, other).is_none() && parse(cell, mark).is_some())
    };
    match (needs(',', '.'), cells.clone().find(|(_, cell)| cell.contains(',') && is_number(cell))) {
        (Some((line, comma)), _) => match needs('.', ',') {
            Some((other, point)) => {
                Err((line, format!("`{comma}` has a decimal comma, but `{point}` on line {other} has a decimal point")))
            }
            None => Ok(','),
        },
        (None, Some((line, cell))) if needs('.', ',').is_none() => {
            Err((line, format!("the comma in `{cell}` may be a decimal comma, or may group thousands")))
        }
        _ => Ok('.'),
    }
}
