//! Reads the words and numbers of a file, and keeps the position for error messages.

use std::str::FromStr;

use super::element_type::ElementType;
use super::error::{GmshError, Result};

/// How the numbers of a binary file are stored.
#[derive(Clone, Copy)]
pub struct Binary {
    pub big_endian: bool,
    /// The number of bytes in a `size_t`.
    pub size_width: usize,
}

/// A position in a file. Every read advances or fails, and no memory is reserved for a count that a header claims, so
/// time and memory are bounded by the file's length.
#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Present while numbers are binary.
    pub binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), at: 0, binary: None }
    }

    /// An error at this line, or at this byte if binary data come before it.
    pub fn error(&self, problem: &str, hint: &str) -> GmshError {
        let before = &self.bytes[..self.at];
        let place = if before.contains(&0) {
            format!("byte {}", self.at)
        } else {
            format!("line {}", before.split(|&byte| byte == b'\n').count())
        };
        GmshError::new(format!("at {place}, {problem}"), hint)
    }

    /// An [`Self::error`] for a file that breaks the format.
    pub fn corrupt(&self, problem: &str) -> GmshError {
        self.error(problem, "The file is damaged or cut short. Save it again from Gmsh.")
    }

    fn unexpected(&self, wanted: &str, word: &[u8]) -> GmshError {
        match word {
            [] => self.corrupt(&format!("the file ends where {wanted} should be")),
            _ => self
                .corrupt(&format!("`{}` stands where {wanted} should be", word[..word.len().min(24)].escape_ascii())),
        }
    }

    fn advance_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|byte| !test(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.advance_while(u8::is_ascii_whitespace);
        self.advance_while(|byte| !byte.is_ascii_whitespace())
    }

    /// Consumes the next word if it is `wanted`, and returns whether it was.
    pub fn accept(&mut self, wanted: &str) -> bool {
        let start = self.at;
        let found = self.word() == wanted.as_bytes();
        if !found {
            self.at = start;
        }
        found
    }

    /// Whether the next word starts with a double quote.
    pub fn is_at_quote(&self) -> bool {
        self.bytes[self.at..].trim_ascii_start().starts_with(b"\"")
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        let word = self.word();
        if word == wanted.as_bytes() { Ok(()) } else { Err(self.unexpected(wanted, word)) }
    }

    /// The name of the next section, without its `$`.
    pub fn section(&mut self) -> Result<Option<&'a str>> {
        let word = self.word();
        let name = str::from_utf8(word).ok().and_then(|word| word.strip_prefix('$'));
        match name.filter(|name| name.len() < 80 && name.bytes().all(|byte| byte.is_ascii_graphic())) {
            None if !word.is_empty() => Err(self.unexpected("a section", word)),
            name => Ok(name),
        }
    }

    /// Goes to the start of some text, or else to the end of the file.
    pub fn skip_to(&mut self, text: &str) {
        let rest = &self.bytes[self.at..];
        self.at += memchr::memmem::find(rest, text.as_bytes()).unwrap_or(rest.len());
    }

    /// Consumes the rest of this line, and returns it trimmed.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let line = &rest[..memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1)];
        self.at += line.len();
        line.trim_ascii()
    }

    /// Skips to the end of `count` records: lines of text, or in a binary file `width` bytes each.
    pub fn skip(&mut self, count: usize, width: usize) -> Result<()> {
        let rest = &self.bytes[self.at..];
        let length = match self.binary {
            Some(_) => count.checked_mul(width).filter(|&length| length <= rest.len()),
            None => std::iter::once(0).chain(memchr::memchr_iter(b'\n', rest).map(|end| end + 1)).nth(count),
        };
        self.at += length.ok_or_else(|| self.unexpected("an element", &[]))?;
        Ok(())
    }

    /// Reads a number as text, even in a binary file. `wanted` names it in an error.
    pub fn text<T: FromStr>(&mut self, wanted: &str) -> Result<T> {
        let word = self.word();
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(wanted, word))
    }

    fn bits(&mut self, width: usize, binary: Binary) -> Result<u64> {
        let bytes = self.bytes[self.at..].get(..width).ok_or_else(|| self.unexpected("a number", &[]))?;
        self.at += width;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if binary.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) })
    }

    /// The magnitude of an `int`. Gmsh's signs give only orientations.
    pub fn int(&mut self) -> Result<usize> {
        let value: i64 = match self.binary {
            Some(binary) => (self.bits(4, binary)? as i32).into(),
            None => self.text("a whole number")?,
        };
        Ok(value.unsigned_abs() as usize)
    }

    /// A `size_t`.
    pub fn size(&mut self) -> Result<usize> {
        match self.binary {
            Some(binary) => Ok(self.bits(binary.size_width, binary)? as usize),
            None => self.text("a whole number"),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary).map(f64::from_bits),
            None => self.text("a number"),
        }
    }

    /// An element type.
    pub fn kind(&mut self) -> Result<ElementType> {
        let number = self.int()?;
        ElementType::numbered(number).ok_or_else(|| {
            let hint = "Mesh with quadrilaterals or hexahedra, and Mesh.ElementOrder from 1 to 4.";
            self.error(&format!("the element type {number} is not supported"), hint)
        })
    }

    pub fn repeat<T>(&mut self, count: usize, read: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// A `size_t`, and then that many items.
    pub fn list<T>(&mut self, read: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.size()?;
        self.repeat(count, read)
    }
}
