//! One table of a published file, as columns of known quantities.

use super::DataError;
use super::columns::{self, ColumnName, Columns};
use super::text_table::TextTable;

#[derive(Default)]
pub struct Sheet {
    /// The name of its flow, if the file holds several.
    pub title: Option<String>,
    pub columns: Columns,
    pub names: Vec<ColumnName>,
    /// For each row, its first cell if that is a word, such as the name of a wall.
    pub row_labels: Vec<Option<String>>,
    /// The x of all its points, if a note states that.
    pub station: Option<f64>,
}

impl Sheet {
    /// `known` names the columns of a source whose files have no usable header.
    pub fn read(table: &TextTable, known: &[impl AsRef<str>]) -> Result<Self, DataError> {
        let (columns, names) = columns::read(table, known)?;
        let label = |(_, cells): &(usize, Vec<String>)| {
            cells.first().filter(|cell| cell.starts_with(char::is_alphabetic)).cloned()
        };
        let row_labels = table.rows.iter().map(label).collect();
        Ok(Self { title: None, columns, names, row_labels, station: stated_station(table) })
    }

    /// As [`Self::read`], where only the first columns are known and the others go by their numbers.
    pub fn read_leading(table: &TextTable, leading: &[&str]) -> Result<Self, DataError> {
        let name = |at: usize| match leading.get(at) {
            Some(&name) if !name.is_empty() => name.to_owned(),
            _ => format!("column {}", at + 1),
        };
        Self::read(table, &(0..table.width()).map(name).collect::<Vec<_>>())
    }

    /// Stands for a part of a file that is not read, so that the warning names it.
    pub fn left_out(name: &str) -> Self {
        Self { names: vec![ColumnName { name: name.to_owned(), quantity: None }], ..Self::default() }
    }

    /// Changes each value of these quantities.
    pub fn convert(&mut self, quantities: &[&str], change: impl Fn(f64) -> f64) {
        let columns = self.columns.iter_mut().filter(|(quantity, _)| quantities.contains(quantity));
        columns.flat_map(|(_, values)| values).for_each(|value| *value = change(*value));
    }

    /// Divides the distance from the wall, the velocities and the stresses by their scales.
    pub fn normalise(&mut self, length: f64, speed: f64) {
        self.convert(&["y"], |y| y / length);
        self.convert(&["u", "v"], |u| u / speed);
        self.convert(&["uu", "vv", "ww", "uv"], |stress| stress / (speed * speed));
    }
}

/// The x of a station, from a note such as `x/h = 2` or a zone's title such as `X= 2`.
fn stated_station(table: &TextTable) -> Option<f64> {
    table.notes.iter().rev().find_map(|note| {
        let note = note.to_lowercase().replace(' ', "");
        let (_, rest) = note.split_once("x/h=").or_else(|| Some(("", note.strip_prefix("x=")?)))?;
        let number =
            rest.split(|c: char| !c.is_ascii_digit() && !".,e+-".contains(c)).next()?.trim_end_matches([',', '.']);
        number.replace(',', ".").parse().ok()
    })
}
