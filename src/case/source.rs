//! Finds the text of a case: in a file, in any common encoding, or among the built-in cases.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{CaseError, suggest};
use crate::encoding::decode;

/// The limit on a case file, in bytes.
pub const MAX_FILE_BYTES: usize = 1 << 20;

const BUILT_IN: &[(&str, &str)] = &[
    ("channel", include_str!("../../cases/channel.toml")),
    ("channel-iles", include_str!("../../cases/channel-iles.toml")),
    ("channel-sa", include_str!("../../cases/channel-sa.toml")),
    ("flat-plate", include_str!("../../cases/flat-plate.toml")),
    ("periodic-hill", include_str!("../../cases/periodic-hill.toml")),
    ("periodic-hill-sa", include_str!("../../cases/periodic-hill-sa.toml")),
    ("pipe", include_str!("../../cases/pipe.toml")),
    ("duct", include_str!("../../cases/duct.toml")),
    ("couette", include_str!("../../cases/couette.toml")),
    ("transpiration", include_str!("../../cases/transpiration.toml")),
    ("oscillating-layer", include_str!("../../cases/oscillating-layer.toml")),
    ("boundary-layer", include_str!("../../cases/boundary-layer.toml")),
    ("odt-channel", include_str!("../../cases/odt-channel.toml")),
    ("heated-channel", include_str!("../../cases/heated-channel.toml")),
    ("heated-cavity", include_str!("../../cases/heated-cavity.toml")),
    ("rayleigh-benard", include_str!("../../cases/rayleigh-benard.toml")),
    ("convection-onset", include_str!("../../cases/convection-onset.toml")),
    ("step", include_str!("../../cases/step.toml")),
    ("cylinder", include_str!("../../cases/cylinder.toml")),
    ("cylinder-unsteady", include_str!("../../cases/cylinder-unsteady.toml")),
    ("cylinder-3d", include_str!("../../cases/cylinder-3d.toml")),
    ("vortex", include_str!("../../cases/vortex.toml")),
    ("beltrami", include_str!("../../cases/beltrami.toml")),
    ("cavity", include_str!("../../cases/cavity.toml")),
    ("taylor-green", include_str!("../../cases/taylor-green.toml")),
    ("isotropic", include_str!("../../cases/isotropic.toml")),
    ("active-grid", include_str!("../../cases/active-grid.toml")),
];

/// A case that is part of the binary.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    /// The first comment of the text.
    pub description: &'static str,
}

/// The cases that are part of the binary.
pub fn built_in() -> Vec<BuiltIn> {
    let describe = |text: &'static str| text.lines().find_map(|line| line.strip_prefix('#')).unwrap_or_default().trim();
    BUILT_IN.iter().map(|&(name, text)| BuiltIn { name, description: describe(text) }).collect()
}

/// The text of the built-in case of this name.
pub fn built_in_text(name: &str) -> Result<&'static str, CaseError> {
    BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text).ok_or_else(|| {
        let names: Vec<_> = BUILT_IN.iter().map(|&(name, _)| name).collect();
        CaseError::new(format!("there is no built-in case called `{name}`"), suggest(name, &names))
    })
}

/// The decoded text of a case.
#[derive(Clone, Debug)]
pub struct CaseText {
    pub name: String,
    /// Its name in error messages: the path, or `NAME (built in)`.
    pub label: String,
    pub text: String,
}

impl CaseText {
    pub fn built_in(name: &str) -> Result<Self, CaseError> {
        let (text, name) = (decode(built_in_text(name)?.as_bytes()), name.to_ascii_lowercase());
        Ok(Self { label: format!("{name} (built in)"), name, text })
    }

    /// The file of this name if there is one, or else the built-in case.
    pub fn open(source: &str) -> Result<Self, CaseError> {
        let path = Path::new(source);
        let cases = built_in();
        if cases.iter().any(|case| case.name.eq_ignore_ascii_case(source)) && !path.is_file() {
            return Self::built_in(source);
        }
        if path.is_dir() {
            let hint = "Give the TOML file itself. A run's folder holds its case as case.toml.";
            return Err(CaseError::new(format!("{source} is a folder, not a case file"), hint));
        }
        let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(|stem| !stem.trim_matches('.').is_empty());
        if let Ok(false) = path.try_exists() {
            let names: Vec<_> = cases.iter().map(|case| case.name).collect();
            let choices = suggest(stem.unwrap_or(source), &names);
            let hint = format!("Give the path of a TOML file, or the name of a built-in case. {choices}");
            return Err(CaseError::new(format!("there is no file or built-in case called `{source}`"), hint));
        }
        Ok(Self { name: stem.unwrap_or("case").to_owned(), label: source.to_owned(), text: read(source)? })
    }
}

fn read(path: &str) -> Result<String, CaseError> {
    let refuse = |problem: &str, hint| CaseError::new(format!("{path} {problem}"), hint);
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(&format!("cannot be read: {error}"), "Check the path and its permissions."))?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(refuse("is larger than 1 MiB, the limit for a case file", "Check that this is the TOML file."));
    }
    let text = decode(&bytes);
    // Windows-1252 is a guess. In a double-byte code page, it makes backslashes of the halves of some characters.
    let is_guessed = str::from_utf8(&bytes).is_err() && !bytes.contains(&0);
    if is_guessed && bytes.windows(2).any(|pair| !pair[0].is_ascii() && pair[1] == b'\\') {
        return Err(refuse("is in an encoding that cannot be recognised", "Save the case in UTF-8."));
    }
    if text.contains('\0') {
        return Err(refuse("is not a text file", "Save the case as plain text, in UTF-8."));
    }
    Ok(text)
}
