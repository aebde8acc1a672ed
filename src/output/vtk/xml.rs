//! The parts that all VTK XML files share.

use std::borrow::Borrow;
use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use super::DataArray;
use super::format::{VtkFile, VtkFormat};
use super::number::{VtkNumber, block, block_count, compress};
use crate::output::OutputError;
use crate::output::atomic::write_atomically;

/// An XML file that is being put together.
pub struct Xml {
    format: VtkFormat,
    text: Vec<u8>,
    /// The compressed arrays, each with the place in `text` where its offset belongs.
    appended: Vec<(usize, Vec<Box<[u8]>>)>,
}

/// Writes a file that holds one data set of the type `kind`. The version fixes the node order of Lagrange hexahedra.
pub fn write_file(
    VtkFile { path, format }: VtkFile,
    kind: &str,
    attributes: &[(&str, &str)],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> Result<(), OutputError> {
    write_atomically(path, |file| {
        let mut xml = Xml { format, text: Vec::new(), appended: Vec::new() };
        xml.element(kind, attributes, content)?;
        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        write!(file, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64""#)?;
        writeln!(file, "{}>", if xml.appended.is_empty() { "" } else { r#" compressor="vtkZLibDataCompressor""# })?;
        xml.write(file)?;
        writeln!(file, "</VTKFile>")
    })
}

impl Xml {
    /// Writes the text and then the compressed arrays, last first. meshio finds each array by its offset, which it then
    /// overwrites, so in the order of the text it could take an earlier array for a later one.
    fn write(&self, file: &mut impl Write) -> io::Result<()> {
        let length = |array: &[Box<[u8]>]| array.iter().map(|part| part.len()).sum::<usize>();
        let (mut written, mut offset) = (0, self.appended.iter().map(|(_, array)| length(array)).sum::<usize>());
        for (place, array) in &self.appended {
            offset -= length(array);
            file.write_all(&self.text[written..*place])?;
            write!(file, "{offset}")?;
            written = *place;
        }
        file.write_all(&self.text[written..])?;
        if self.appended.is_empty() {
            return Ok(());
        }
        write!(file, "<AppendedData encoding=\"raw\">\n_")?;
        self.appended.iter().rev().flat_map(|(_, array)| array).try_for_each(|part| file.write_all(part))?;
        writeln!(file, "\n</AppendedData>")
    }

    /// Writes an opening tag but for its closing bracket.
    fn open(&mut self, tag: &str, attributes: &[(&str, &str)]) -> io::Result<()> {
        write!(self.text, "<{tag}")?;
        attributes.iter().try_for_each(|(name, value)| write!(self.text, r#" {name}="{}""#, escape(value)))
    }

    /// Writes an element, with what `content` writes as its children.
    pub fn element(
        &mut self,
        tag: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        self.open(tag, attributes)?;
        writeln!(self.text, ">")?;
        content(self)?;
        writeln!(self.text, "</{tag}>")
    }

    /// Writes a `DataArray` of exactly these values. Uncompressed, it is its length in bytes and then its values, in one
    /// run of base 64.
    pub fn data<T: VtkNumber>(
        &mut self,
        name: &str,
        (tuples, components): (usize, usize),
        value: impl Fn(usize, usize) -> T + Sync,
    ) -> io::Result<()> {
        let attributes = [
            ("type", T::TYPE),
            ("Name", name),
            ("NumberOfTuples", &tuples.to_string()),
            ("NumberOfComponents", &components.to_string()),
            ("format", if self.format.is_compressed { "appended" } else { "binary" }),
        ];
        let (count, value) = (tuples * components, |at: usize| value(at / components, at % components));
        if self.format.is_compressed {
            self.open("DataArray", &attributes)?;
            write!(self.text, r#" offset=""#)?;
            self.appended.push((self.text.len(), compress(count, value)));
            return writeln!(self.text, r#""/>"#);
        }
        self.element("DataArray", &attributes, |xml| {
            let mut encoder = EncoderWriter::new(&mut xml.text, &STANDARD);
            encoder.write_all(&((count * size_of::<T>()) as u64).to_le_bytes())?;
            (0..block_count::<T>(count)).try_for_each(|index| encoder.write_all(&block(index, count, value)))?;
            writeln!(encoder.finish()?)
        })
    }

    /// Writes a `DataArray` in the precision of the file.
    pub fn rounded<T: VtkNumber>(
        &mut self,
        name: &str,
        shape: (usize, usize),
        value: impl Fn(usize, usize) -> T + Sync,
    ) -> io::Result<()> {
        if self.format.is_single {
            return self.data(name, shape, |tuple, component| value(tuple, component).single());
        }
        self.data(name, shape, value)
    }

    /// The `PointData` or `CellData` of `tuples` points or cells. Each array is dropped before the next is made.
    pub fn fields<T: VtkNumber>(
        &mut self,
        tag: &str,
        tuples: usize,
        arrays: impl IntoIterator<Item: Borrow<DataArray<T>>>,
    ) -> io::Result<()> {
        self.element(tag, &[], |xml| {
            arrays.into_iter().try_for_each(|array| {
                let DataArray { name, components, values } = array.borrow();
                assert_eq!(values.len(), tuples * components, "the length of {name}");
                xml.rounded(name, (tuples, padded(*components)), |tuple, component| {
                    if component < *components { values[tuple * components + component] } else { T::default() }
                })
            })
        })
    }

    /// The time of the data set, under the name that VTK's readers look for.
    pub fn time(&mut self, time: Option<f64>) -> io::Result<()> {
        let Some(time) = time else { return Ok(()) };
        let attributes = [("type", f64::TYPE), ("Name", "TimeValue"), ("NumberOfTuples", "1"), ("format", "ascii")];
        self.element("FieldData", &[], |xml| {
            xml.element("DataArray", &attributes, |xml| writeln!(xml.text, "{time:e}"))
        })
    }
}

/// The number of components in the file: VTK's vectors have three, also in 2D.
pub fn padded(components: usize) -> usize {
    if components == 2 { 3 } else { components }
}

/// Text as the value of an attribute. XML cannot hold control characters, so they become spaces.
fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

#[cfg(test)]
mod tests {
    use base64::Engine;

    use super::*;

    #[test]
    fn plane_vectors_are_padded_and_names_are_escaped() {
        let format = VtkFormat { is_compressed: false, is_single: false };
        let mut xml = Xml { format, text: Vec::new(), appended: Vec::new() };
        let array = DataArray { name: "<a & \"b\">".into(), components: 2, values: vec![1_u8, 2, 3, 4] };
        xml.fields::<u8>("PointData", 2, [array]).unwrap();
        let text = String::from_utf8(xml.text).unwrap();
        assert!(text.contains(r#"Name="&lt;a &amp; &quot;b&quot;&gt;""#));
        let bytes = STANDARD.decode(text.lines().nth(2).unwrap()).unwrap();
        assert_eq!(bytes, [6, 0, 0, 0, 0, 0, 0, 0, 1, 2, 0, 3, 4, 0]);
    }
}
