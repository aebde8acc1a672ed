//! Numbers and tables for people to read.

/// A number rounded to this many significant digits, without trailing zeros.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// A wall-clock time, such as "3 min 20 s".
pub fn duration(seconds: f64) -> String {
    let (whole, minutes) = (seconds.round() as u64, (seconds / 60.0).round() as u64);
    match whole {
        ..10 => format!("{seconds:.1} s"),
        10..60 => format!("{whole} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        3600..172_800 => format!("{} h {} min", minutes / 60, minutes % 60),
        _ => format!("{} days", number(seconds / 86_400.0, 2)),
    }
}

/// "1 cell", or "2 cells".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "2 threads", or "4 ranks of 2 threads".
pub fn workers(ranks: usize, threads: usize) -> String {
    if ranks > 1 { format!("{ranks} ranks of {}", counted(threads, "thread")) } else { counted(threads, "thread") }
}

/// A table as text, one row to a line, with its columns aligned.
pub fn columns(rows: &[impl AsRef<[String]>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.as_ref().get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &[String]| {
        let padded = |(entry, width): (&String, &usize)| entry.clone() + &" ".repeat(width - entry.chars().count());
        row.iter().zip(&widths).map(padded).collect::<Vec<_>>().join("   ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(|row| line(row.as_ref())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let shown = [5185.897, 0.003_441_27, -1.234_56e-9, 300.0, 0.0, 99_999.9].map(|value| number(value, 5));
        assert_eq!(shown, ["5185.9", "0.0034413", "-1.2346e-9", "300", "0", "100000"]);
    }

    #[test]
    fn durations_carry_when_they_round() {
        let shown = [0.31, 59.7, 200.0, 7199.0, 1e6].map(duration);
        assert_eq!(shown, ["0.3 s", "1 min 0 s", "3 min 20 s", "2 h 0 min", "12 days"]);
    }
}
