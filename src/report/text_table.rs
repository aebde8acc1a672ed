//! A table of numbers in a text file, with any separator, and with any titles, comments and empty rows around it.

use std::path::{Path, PathBuf};

use super::numbers::{decimal_mark, is_blank, is_number, parse};
use super::{DataError, columns, tecplot};

/// The possible separators of cells; in a tie the earlier wins. A space stands for any run of white space.
const SEPARATORS: [u8; 5] = *b"\t;| ,";
/// The separator is judged on this many lines.
const SAMPLE_LINES: usize = 400;
/// The header must be among this many first lines.
const MAX_TITLE_LINES: usize = 100;
const COMMENT_MARKS: [char; 3] = ['#', '%', '!'];

/// The cells of a table as text, with the separator and the decimal mark that were detected.
pub struct TextTable {
    pub file: PathBuf,
    /// The names of the columns, if the format states them. Otherwise the header is among the `notes`.
    names: Option<Vec<String>>,
    /// The lines above the numbers, without comment marks.
    pub notes: Vec<String>,
    /// The cells of each row, after the row's line number in the file.
    pub rows: Vec<(usize, Vec<String>)>,
    separator: u8,
    /// The decimal mark.
    mark: char,
}

impl TextTable {
    /// A Tecplot file gives one table for each zone, and any other file gives one.
    pub fn read(file: &Path, text: &str) -> Result<Vec<Self>, DataError> {
        let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()).collect();
        if lines.iter().take(SAMPLE_LINES).any(|(_, line)| tecplot::names_variables(line)) {
            let table = |tecplot::Zone { variables, notes, rows }| Self {
                file: file.to_owned(),
                names: Some(variables),
                notes,
                rows,
                separator: b',',
                mark: '.',
            };
            return Ok(tecplot::read(file, &lines)?.into_iter().map(table).collect());
        }
        let is_comment =
            |line: &str| line.trim_start().starts_with(COMMENT_MARKS) && !line.trim_start().starts_with("#N/A");
        let score = |separator: &u8| {
            let fraction = |(_, line): &(usize, &str)| numeric_fraction(&split(line, *separator));
            lines.iter().filter(|(_, line)| !is_comment(line)).take(SAMPLE_LINES).map(fraction).sum::<f64>()
        };
        let scored = SEPARATORS.into_iter().rev().map(|separator| (separator, score(&separator)));
        let separator = scored.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(b',', |(separator, _)| separator);
        let (mut notes, mut rows) = (Vec::new(), Vec::new());
        // Whatever lies above the first header is a title, even if it holds numbers.
        let is_header = |line: &str| !is_comment(line) && columns::is_header(&split(line, separator));
        let title_lines = lines.iter().take(MAX_TITLE_LINES).position(|(_, line)| is_header(line)).unwrap_or(0);
        for (index, (number, line)) in lines.into_iter().enumerate() {
            let cells = if is_comment(line) { Vec::new() } else { split(line, separator) };
            let has_number = cells.len() > 1 && cells.iter().any(|cell| is_number(cell));
            let is_title = separator == b' '
                && !cells.first().is_some_and(|cell| is_number(cell))
                && numeric_fraction(&cells) < 0.6;
            if index < title_lines || rows.is_empty() && (!has_number || is_title) {
                notes.push(
                    if is_comment(line) { line.trim_start().trim_start_matches(COMMENT_MARKS) } else { line }
                        .to_owned(),
                );
            } else if has_number && !is_title {
                rows.push((number, cells));
            }
        }
        if rows.is_empty() {
            let hint = "Give a table with a header such as `y+, U+`, and a row of numbers for each point.";
            return Err(DataError::new(file, None, "has no row with two numbers", hint));
        }
        let cells = rows.iter().flat_map(|(line, cells)| cells.iter().map(|cell| (*line, &cell[..])));
        let hint = "Save all numbers with a decimal point, and without separators of thousands.";
        let mark = decimal_mark(cells).map_err(|(line, problem)| DataError::new(file, Some(line), problem, hint))?;
        Ok(vec![Self { file: file.to_owned(), names: None, notes, rows, separator, mark }])
    }

    /// The number of cells in the longest row.
    pub fn width(&self) -> usize {
        self.rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0)
    }

    /// The candidates for the header: the stated names, or else each note, nearest to the numbers first, split by each
    /// separator.
    pub fn headers(&self) -> impl Iterator<Item = Vec<String>> {
        let notes = self.notes.iter().rev().filter(|_| self.names.is_none());
        let splits = notes.flat_map(|note| [self.separator].into_iter().chain(SEPARATORS).map(|by| split(note, by)));
        self.names.clone().into_iter().chain(splits)
    }

    /// The numbers in the column at index `at`, with NaN for an empty cell. `name` is for the error.
    pub fn column(&self, at: usize, name: &str) -> Result<Vec<f64>, DataError> {
        let value = |(line, cells): &(usize, Vec<String>)| match cells.get(at).filter(|cell| !is_blank(cell)) {
            None => Ok(f64::NAN),
            Some(cell) => parse(cell, self.mark).ok_or_else(|| {
                let problem =
                    format!("`{}` in the column {name} is not a number", cell.chars().take(40).collect::<String>());
                DataError::new(
                    &self.file,
                    Some(*line),
                    problem,
                    "Correct it, empty the cell, or start the line with #.",
                )
            }),
        };
        self.rows.iter().map(value).collect()
    }

    /// The error for rows that have more cells than this header has names.
    pub fn too_many_cells(&self, header: &[String]) -> DataError {
        let line = self.rows.iter().find(|(_, cells)| cells.len() > header.len()).map(|(line, _)| *line);
        let problem = format!("has {} cells, but the header has {} names", self.width(), header.len());
        let hint = match self.separator {
            b',' => {
                "If the numbers have decimal commas, separate them by semicolons or tabs. Otherwise name every column."
            }
            _ => "Name every column.",
        };
        DataError::new(&self.file, line, problem, hint)
    }

    /// Refuses a short row if spaces separate the cells, since they do not show which cell is missing.
    pub fn check_alignment(&self) -> Result<(), DataError> {
        let width = self.width();
        self.rows.iter().find(|(_, cells)| self.separator == b' ' && cells.len() < width).map_or(
            Ok(()),
            |(line, cells)| {
                let problem = format!("has {} of {width} values, and spaces do not show which is missing", cells.len());
                Err(DataError::new(&self.file, Some(*line), problem, "Write NaN in its place."))
            },
        )
    }
}

/// The fraction of the non-empty cells that are numbers; zero if there are fewer than two numbers.
fn numeric_fraction(cells: &[String]) -> f64 {
    let numbers = cells.iter().filter(|cell| is_number(cell)).count();
    if numbers < 2 { 0.0 } else { numbers as f64 / cells.iter().filter(|cell| !is_blank(cell)).count() as f64 }
}

/// The cells of a line: trimmed, without quotes, and without any empty cells at the end.
fn split(line: &str, separator: u8) -> Vec<String> {
    let mut cells: Vec<String> = if separator == b' ' {
        line.split_whitespace().map(|word| word.trim_matches('"').to_owned()).collect()
    } else if line.contains('"') {
        // A quote opens a cell only right after its separator.
        let by = char::from(separator);
        let line = line.replace(&format!("{by} \""), &format!("{by}\""));
        let mut reader = csv::ReaderBuilder::new().delimiter(separator).has_headers(false).from_reader(line.as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let unquoted = |cell: &str| {
            cell.trim().strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).trim().to_owned()
        };
        record.iter().map(unquoted).collect()
    } else {
        line.split(char::from(separator)).map(|cell| cell.trim().to_owned()).collect()
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
