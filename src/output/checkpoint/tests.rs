//! The files of a checkpoint, whole and damaged.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::archive::ArraySource;

fn write(run: &Path, step: u64) {
    let mut part = begin(run, step, 0);
    let first = |index: usize, values: &mut [f64]| values.copy_from_slice(&[[0.1, -0.0], [f64::NAN, 1e-320]][index]);
    part.add("first", ArraySource { width: 2, numbers: &[7, 9], read: &first });
    part.add("second", ArraySource { width: 1, numbers: &[3], read: &|_, values| values.fill(step as f64) });
    commit(run, step, vec![part.finish().unwrap()], Values::from([("step".into(), step.into())])).unwrap();
}

fn read(path: PathBuf) -> Result<Vec<f64>, CheckpointError> {
    let (checkpoint, mut values) = (Checkpoint::open(path)?, Vec::new());
    checkpoint.fetch("second", 0, &mut |piece| {
        values.extend(&piece.values);
        true
    });
    (0..checkpoint.parts()).try_for_each(|part| checkpoint.check_part(part)).map(|()| values)
}

#[test]
fn the_newest_two_are_kept_and_drafts_do_not_count() {
    let run = tempfile::tempdir().unwrap();
    [5, 10, 20].into_iter().for_each(|step| write(run.path(), step));
    begin(run.path(), 30, 0).finish().unwrap();
    assert_eq!(steps(run.path()).unwrap(), [20, 10]);
    assert_eq!(read(path(run.path(), 10)).unwrap(), [10.0]);
    write(run.path(), 25);
    assert_eq!(names_in(&run.path().join(FOLDER)).unwrap().len(), 2);
}

#[test]
fn a_long_array_comes_back_whole_in_several_pieces() {
    let (run, numbers) = (tempfile::tempdir().unwrap(), (0..1000).rev().collect::<Vec<u64>>());
    let mut part = begin(run.path(), 1, 0);
    part.add("long", ArraySource { width: 77, numbers: &numbers, read: &|at, values| values.fill(numbers[at] as f64) });
    commit(run.path(), 1, vec![part.finish().unwrap()], Values::new()).unwrap();
    let mut pieces = Vec::new();
    Checkpoint::open(path(run.path(), 1)).unwrap().fetch("long", 0, &mut |piece| {
        assert!(piece.numbers.iter().flat_map(|&number| [number as f64; 77]).eq(piece.values.iter().copied()));
        pieces.push(piece.numbers.clone());
        true
    });
    assert!(pieces.len() > 1 && pieces.concat() == numbers);
}

#[test]
fn any_change_to_a_file_is_noticed_and_named() {
    let (run, mut random) = (tempfile::tempdir().unwrap(), Xoshiro256PlusPlus::seed_from_u64(1));
    write(run.path(), 1);
    for name in ["values.bin", "part_0000.bin"] {
        let file = path(run.path(), 1).join(name);
        let whole = fs::read(&file).unwrap();
        for _ in 0..500 {
            let (mut bytes, at) = (whole.clone(), random.random_range(0..whole.len()));
            match random.random_range(0..3) {
                0 => bytes.truncate(at),
                1 => bytes.insert(at, 0xff),
                _ => bytes[at] ^= 1 << random.random_range(0..8),
            }
            fs::write(&file, bytes).unwrap();
            assert!(matches!(read(path(run.path(), 1)), Err(CheckpointError::Broken { path, .. }) if path == file));
        }
        fs::write(&file, whole).unwrap();
    }
}

#[test]
fn a_later_format_is_not_taken_for_damage() {
    let run = tempfile::tempdir().unwrap();
    write(run.path(), 1);
    let content = b"eddyline\x02\0\0\0anything";
    fs::write(path(run.path(), 1).join("values.bin"), [&content[..], &crc32fast::hash(content).to_le_bytes()].concat())
        .unwrap();
    assert!(matches!(read(path(run.path(), 1)), Err(CheckpointError::TooNew { version: 2, .. })));
}
