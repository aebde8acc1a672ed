//! The two kinds of file in a checkpoint. `doc/checkpoints.md` has their layout. All numbers are little-endian.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::archive::{ArraySource, StoredArray};
use crate::output::OutputError;
use crate::output::atomic::write_atomically;

const MAGIC: &[u8; 8] = b"eddyline";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 12;
/// The limit on `values.bin`. The statistics of a run take only a few megabytes.
const MAX_VALUES_BYTES: u64 = 1 << 28;
const MAX_NAME_BYTES: u64 = 1024;

/// Arrays are written and read in pieces of this many cells, faces or lines, so that none is in memory twice.
fn items_per_piece(width: usize) -> usize {
    (1usize << 14).div_ceil(width.max(1))
}

/// Why a file of a checkpoint cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum CheckpointError {
    #[error("{} is damaged: {problem}", path.display())]
    Broken { path: PathBuf, problem: String },
    #[error("{} has format {version}, and this eddyline reads up to {VERSION}", path.display())]
    TooNew { path: PathBuf, version: u32 },
}

fn broken(path: &Path, problem: impl ToString) -> CheckpointError {
    CheckpointError::Broken { path: path.to_owned(), problem: problem.to_string() }
}

fn header() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

/// Writes `values.bin`: the header, the values as CBOR, and a CRC-32 of both.
pub fn write_values(path: &Path, values: &impl Serialize) -> Result<(), OutputError> {
    write_atomically(path, |file| {
        let mut bytes = header();
        ciborium::into_writer(values, &mut bytes).map_err(io::Error::other)?;
        file.write_all(&bytes)?;
        file.write_all(&crc32fast::hash(&bytes).to_le_bytes())
    })
}

/// Reads what [`write_values`] wrote.
pub fn read_values<T: DeserializeOwned>(path: &Path) -> Result<T, CheckpointError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_VALUES_BYTES).read_to_end(&mut bytes))
        .map_err(|e| broken(path, e))?;
    let checksum_matches = |(content, sum): &(&[u8], &[u8; 4])| crc32fast::hash(content).to_le_bytes() == **sum;
    let (content, _) =
        bytes.split_last_chunk().filter(checksum_matches).ok_or_else(|| broken(path, "its checksum is wrong"))?;
    let parts = content.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk);
    let (version, values) = parts.ok_or_else(|| broken(path, "it is no checkpoint of eddyline"))?;
    match u32::from_le_bytes(*version) {
        version if version > VERSION => Err(CheckpointError::TooNew { path: path.to_owned(), version }),
        _ => ciborium::from_reader(values).map_err(|_| broken(path, "its values cannot be decoded")),
    }
}

/// Writes one rank's part file, array by array. The first failure is reported only by [`Self::finish`], so that all
/// ranks make the same calls until then.
pub struct PartWriter {
    path: PathBuf,
    file: io::Result<BufWriter<File>>,
    hasher: Hasher,
}

impl PartWriter {
    pub(super) fn create(path: PathBuf) -> Self {
        let file = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(&path));
        let mut writer = Self { path, file: file.map(BufWriter::new), hasher: Hasher::new() };
        writer.write(&header());
        writer
    }

    pub fn add(&mut self, name: &str, ArraySource { width, numbers, read }: ArraySource) {
        self.write_words([name.len(), width, numbers.len()].map(|count| count as u64));
        self.write(name.as_bytes());
        self.write_words(numbers.iter().copied());
        let (items, mut values) = (items_per_piece(width), Vec::new());
        for first in (0..numbers.len()).step_by(items).filter(|_| width > 0) {
            values.resize(items.min(numbers.len() - first) * width, 0.0);
            (first..).zip(values.chunks_exact_mut(width)).for_each(|(index, values)| read(index, values));
            self.write_words(values.iter().map(|value| value.to_bits()));
        }
    }

    /// Makes sure that all is on the disk, and gives the checksum.
    pub fn finish(self) -> Result<u32, OutputError> {
        let written = self.file.and_then(|file| file.into_inner()?.sync_data());
        written.map(|()| self.hasher.finalize()).map_err(OutputError::io("write", &self.path))
    }

    fn write_words(&mut self, words: impl IntoIterator<Item = u64>) {
        self.write(words.into_iter().map(u64::to_le_bytes).collect::<Vec<_>>().as_flattened());
    }

    fn write(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        if let Some(failure) = self.file.as_mut().ok().and_then(|file| file.write_all(bytes).err()) {
            self.file = Err(failure);
        }
    }
}

/// Verifies the CRC-32 of a part file.
pub fn check_part(path: &Path, checksum: u32) -> Result<(), CheckpointError> {
    let (mut file, mut hasher) = (File::open(path).map_err(|reason| broken(path, reason))?, Hasher::new());
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer).map_err(|reason| broken(path, reason))? {
            0 if hasher.clone().finalize() == checksum => return Ok(()),
            0 => return Err(broken(path, "its checksum is wrong")),
            count => hasher.update(&buffer[..count]),
        }
    }
}

/// Reads one array of a part file piece by piece, until `visit` returns false. Returns whether it never did.
///
/// Sizes are checked against the file's length before anything is allocated.
pub fn read_array(path: &Path, wanted: &str, visit: &mut dyn FnMut(&StoredArray) -> bool) -> io::Result<bool> {
    let mut file = BufReader::new(File::open(path)?);
    let length = file.get_ref().metadata()?.len();
    file.seek_relative(HEADER_BYTES as i64)?;
    loop {
        let [name_length, width, count] = read_words(&mut file, 3)?[..] else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let words = width.checked_add(1).and_then(|words| words.checked_mul(count));
        let words = words
            .filter(|&words| words <= length / 8 && name_length <= MAX_NAME_BYTES)
            .ok_or(io::ErrorKind::InvalidData)?;
        let mut name = vec![0; name_length as usize];
        file.read_exact(&mut name)?;
        if name == wanted.as_bytes() {
            for numbers in read_words(&mut file, count)?.chunks(items_per_piece(width as usize)) {
                let values = read_words(&mut file, width * numbers.len() as u64)?.into_iter().map(f64::from_bits);
                if !visit(&StoredArray { width: width as usize, numbers: numbers.to_vec(), values: values.collect() }) {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        file.seek(io::SeekFrom::Current(8 * words as i64))?;
    }
}

fn read_words(file: &mut impl Read, count: u64) -> io::Result<Vec<u64>> {
    let mut words = vec![0; count as usize];
    file.read_exact(bytemuck::cast_slice_mut(&mut words))?;
    Ok(words.into_iter().map(u64::from_le).collect())
}
