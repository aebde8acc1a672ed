//! Decoding of text files, whatever their encoding and line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Text with `\n` line ends, from UTF-8 or UTF-16 with or without a byte-order mark, or else from Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    let unmarked: &'static Encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrules the guess, and is dropped.
    let (text, _, _) = unmarked.decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for bytes in [
            "\u{feff}# é €\r\na = 1\r\n".into(),
            "# é €\ra = 1\r".into(),
            b"# \xe9 \x80\na = 1\n".to_vec(),
            utf16("\u{feff}# é €\r\na = 1\r\n", u16::to_le_bytes),
            utf16("\u{feff}# é €\na = 1\n", u16::to_be_bytes),
            utf16("# é €\na = 1\n", u16::to_le_bytes),
            utf16("# é €\na = 1\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "# é €\na = 1\n");
        }
    }
}
