//! The parts that all VTK XML files share.

use std::io::{self, Write};
use std::path::Path;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use super::DataArray;
use crate::output::OutputError;
use crate::output::atomic::write_atomically;

/// A number that VTK can store.
pub trait VtkNumber: Copy + Default {
    /// VTK's name for the type.
    const TYPE: &str;
    /// The little-endian bytes.
    fn bytes(self) -> impl AsRef<[u8]>;
}

macro_rules! scalars {
    ($($rust:ty => $vtk:literal),*) => {$(
        impl VtkNumber for $rust {
            const TYPE: &str = $vtk;
            fn bytes(self) -> impl AsRef<[u8]> {
                self.to_le_bytes()
            }
        }
    )*};
}
scalars!(u8 => "UInt8", i64 => "Int64", f32 => "Float32", f64 => "Float64");

/// An XML file that is being written.
pub struct Xml<'a>(&'a mut dyn Write);

/// Writes a file that holds one data set of the type `kind`. The version fixes the node order of Lagrange hexahedra.
pub fn write_file(
    path: &Path,
    kind: &str,
    attributes: &[(&str, &str)],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> Result<(), OutputError> {
    write_atomically(path, |file| {
        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        let header = [("type", kind), ("version", "1.0"), ("byte_order", "LittleEndian"), ("header_type", "UInt64")];
        Xml(file).element("VTKFile", &header, |xml| xml.element(kind, attributes, content))
    })
}

impl Xml<'_> {
    /// Writes an element, with what `content` writes as its children.
    pub fn element(
        &mut self,
        tag: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        write!(self.0, "<{tag}")?;
        for (name, value) in attributes {
            write!(self.0, r#" {name}="{}""#, escape(value))?;
        }
        writeln!(self.0, ">")?;
        content(self)?;
        writeln!(self.0, "</{tag}>")
    }

    /// Writes a `DataArray` in VTK's inline binary form: its length in bytes and then its values, in one run of base
    /// 64.
    pub fn data<T: VtkNumber>(
        &mut self,
        name: &str,
        (tuples, components): (usize, usize),
        value: impl Fn(usize, usize) -> T,
    ) -> io::Result<()> {
        let attributes = [
            ("type", T::TYPE),
            ("Name", name),
            ("NumberOfTuples", &tuples.to_string()),
            ("NumberOfComponents", &components.to_string()),
            ("format", "binary"),
        ];
        self.element("DataArray", &attributes, |xml| {
            let mut encoder = io::BufWriter::new(EncoderWriter::new(&mut xml.0, &STANDARD));
            encoder.write_all(&((tuples * components * size_of::<T>()) as u64).to_le_bytes())?;
            for tuple in 0..tuples {
                (0..components)
                    .try_for_each(|component| encoder.write_all(value(tuple, component).bytes().as_ref()))?;
            }
            writeln!(encoder.into_inner()?.finish()?)
        })
    }

    /// The `PointData` or `CellData` of `tuples` points or cells.
    pub fn fields<T: VtkNumber>(&mut self, tag: &str, tuples: usize, arrays: &[DataArray<T>]) -> io::Result<()> {
        self.element(tag, &[], |xml| {
            arrays.iter().try_for_each(|DataArray { name, components, values }| {
                assert_eq!(values.len(), tuples * components, "the length of {name}");
                xml.data(name, (tuples, padded(*components)), |tuple, component| {
                    if component < *components { values[tuple * components + component] } else { T::default() }
                })
            })
        })
    }

    /// The time of the data set, under the name that VTK's readers look for.
    pub fn time(&mut self, time: Option<f64>) -> io::Result<()> {
        time.map_or(Ok(()), |time| self.element("FieldData", &[], |xml| xml.data("TimeValue", (1, 1), |_, _| time)))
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
        let mut file = Vec::new();
        let array = DataArray { name: "<a & \"b\">".into(), components: 2, values: vec![1_u8, 2, 3, 4] };
        Xml(&mut file).fields("PointData", 2, &[array]).unwrap();
        let text = String::from_utf8(file).unwrap();
        assert!(text.contains(r#"Name="&lt;a &amp; &quot;b&quot;&gt;""#));
        let bytes = STANDARD.decode(text.lines().nth(2).unwrap()).unwrap();
        assert_eq!(bytes, [6, 0, 0, 0, 0, 0, 0, 0, 1, 2, 0, 3, 4, 0]);
    }
}
