//! CSV files: logs that grow during a run, and whole tables.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::OutputError;
use super::atomic::write_atomically;

/// One cell of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum CsvValue {
    Number(f64),
    Text(String),
}

/// Named columns, and rows with a value for each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CsvTable {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<CsvValue>>,
}

impl CsvTable {
    /// Writes the table as CSV.
    pub fn write(&self, path: &Path) -> Result<(), OutputError> {
        write_atomically(path, |file| {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(self.columns.iter().map(|name| text_field(name)))?;
            for row in &self.rows {
                writer.write_record(row.iter().map(|value| match value {
                    CsvValue::Number(number) => number_field(*number),
                    CsvValue::Text(text) => text_field(text),
                }))?;
            }
            writer.flush()
        })
    }
}

/// A CSV file of numbers that is complete after every row, however the run ends.
#[derive(Debug)]
pub struct CsvLog {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl CsvLog {
    /// Starts the file with its header.
    fn create(path: &Path, columns: &[impl AsRef<str>]) -> Result<Self, OutputError> {
        let failed = OutputError::io("write", path);
        let mut writer = csv::Writer::from_writer(File::create(path).map_err(&failed)?);
        write_now(&mut writer, columns.iter().map(|name| text_field(name.as_ref()))).map_err(&failed)?;
        Ok(Self { path: path.to_owned(), writer })
    }

    /// Opens the log to append to it, after cutting it back to the `length` in bytes that [`Self::sync`] gave at a
    /// checkpoint. A missing or empty file is started with its header.
    pub fn reopen(path: &Path, columns: &[impl AsRef<str>], length: u64) -> Result<Self, OutputError> {
        let failed = OutputError::io("write", path);
        // Windows cannot shorten a file that was opened only to append.
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path).map_err(&failed)?;
        let mut kept = Vec::new();
        (&mut file).take(length).read_to_end(&mut kept).map_err(&failed)?;
        let Some(last) = kept.iter().rposition(|&byte| byte == b'\n') else { return Self::create(path, columns) };
        file.set_len(last as u64 + 1).and_then(|()| file.seek(SeekFrom::End(0))).map_err(&failed)?;
        Ok(Self { path: path.to_owned(), writer: csv::Writer::from_writer(file) })
    }

    /// Makes sure that the rows so far are on the disk, and gives their length in bytes.
    pub fn sync(&self) -> Result<u64, OutputError> {
        let file = self.writer.get_ref();
        file.sync_data().and_then(|()| Ok(file.metadata()?.len())).map_err(OutputError::io("write", &self.path))
    }

    /// Adds a row, with a number for each column.
    pub fn add(&mut self, row: &[f64]) -> Result<(), OutputError> {
        write_now(&mut self.writer, row.iter().copied().map(number_field)).map_err(OutputError::io("write", &self.path))
    }
}

fn write_now(writer: &mut csv::Writer<impl Write>, fields: impl Iterator<Item = String>) -> io::Result<()> {
    writer.write_record(fields)?;
    writer.flush()
}

/// The fewest digits that read back as the same number.
fn number_field(number: f64) -> String {
    if number == 0.0 || (1e-4..1e15).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
}

/// A leading apostrophe keeps a spreadsheet from running text as a formula.
fn text_field(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn numbers_are_short_and_read_back_exactly() {
        for number in [0.0, 0.1 + 0.2, -1e-300, 5e-324, f64::MAX, 1e15 / 3.0, 1e-4 / 3.0, f64::INFINITY] {
            let field = number_field(number);
            assert!(field.len() <= 24 && field.parse() == Ok(number), "{field}");
        }
    }

    #[test]
    fn a_log_can_be_read_while_it_is_open() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("history.csv");
        let mut log = CsvLog::create(&path, &["step", "dt"]).unwrap();
        log.add(&[100.0, 2.5e-7]).unwrap();
        log.add(&[200.0, f64::NAN]).unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "step,dt\n100,2.5e-7\n200,NaN\n");
    }

    #[test]
    fn a_reopened_log_goes_on_from_its_last_whole_row_within_the_length() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("history.csv");
        fs::write(&path, "step\n10\n200\n3000\n").unwrap();
        CsvLog::reopen(&path, &["step"], 10).unwrap().add(&[7.0]).unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "step\n10\n7\n");
    }

    #[test]
    fn text_stays_text() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("wall.csv");
        let rows =
            ["=1+1", "wall, \"low\""].map(|name| vec![CsvValue::Text(name.into()), CsvValue::Number(-0.5)]).to_vec();
        CsvTable { columns: vec!["boundary".into(), "@x".into()], rows }.write(&path).unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "boundary,'@x\n'=1+1,-0.5\n\"wall, \"\"low\"\"\",-0.5\n");
    }
}
