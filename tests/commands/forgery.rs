//! Checkpoints whose content is wrong while their checksums are right. They follow the layout in `doc/checkpoints.md`.

use std::fs::File;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use ciborium::Value;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::harness::Workspace;
use crate::resume::with_wake;

const ROUNDS: usize = 100;
const HEADER: usize = 12;
const FLOATS: [f64; 10] = [0.0, -1.0, 1e-300, 1e-9, 1e4, 1e12, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const COUNTS: [u64; 7] = [0, 1, 3, 127, 1 << 32, 1 << 61, u64::MAX];

/// Changes one value somewhere within this one.
fn mutate_value(value: &mut Value, random: &mut Random) {
    let goes_deeper = random.random_ratio(9, 10);
    let mut pick = |length: usize| random.random_range(0..length);
    match value {
        Value::Map(entries) if goes_deeper && !entries.is_empty() => {
            let at = pick(entries.len());
            mutate_value(&mut entries[at].1, random);
        }
        Value::Array(items) if goes_deeper && !items.is_empty() => {
            let at = pick(items.len());
            mutate_value(&mut items[at], random);
        }
        Value::Map(entries) => drop(entries.pop()),
        Value::Array(items) => items.resize(pick(items.len() + 3), items.last().cloned().unwrap_or(Value::Null)),
        Value::Integer(_) if goes_deeper => *value = COUNTS[pick(COUNTS.len())].into(),
        Value::Text(text) => *text = text.chars().take(pick(text.len() + 1)).collect(),
        _ if goes_deeper => *value = FLOATS[pick(FLOATS.len())].into(),
        _ => *value = Value::Null,
    }
}

/// Changes a size, a number or a value of one array, or cuts the file there.
fn mutate_part(bytes: &mut Vec<u8>, random: &mut Random) {
    let (mut arrays, mut start) = (Vec::new(), HEADER);
    while start < bytes.len() {
        let [name, width, count] =
            [0, 1, 2].map(|word| u64::from_le_bytes(bytes[start..].as_chunks().0[word]) as usize);
        let numbers = start + 24 + name;
        if count * width > 0 {
            arrays.push([(start, 3), (numbers, count), (numbers + 8 * count, count * width)]);
        }
        start = numbers + 8 * count * (1 + width);
    }
    let kind = random.random_range(0..6).min(2);
    let (first, words) = arrays.choose(random).unwrap()[kind];
    let at = first + 8 * random.random_range(0..words);
    let word = if kind == 2 { FLOATS.choose(random).unwrap().to_bits() } else { *COUNTS.choose(random).unwrap() };
    bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
    if random.random_ratio(1, 10) {
        bytes.truncate(at);
    }
}

/// The files `values.bin` and `part_0000.bin` with one change, and checksums to match.
fn forge(values: &[u8], part: &[u8], random: &mut Random) -> [Vec<u8>; 2] {
    let (mut manifest, mut part): (Value, _) = (ciborium::from_reader(&values[HEADER..]).unwrap(), part.to_vec());
    let [(_, checksums), (_, named)] = &mut manifest.as_map_mut().unwrap()[..] else { panic!("an unknown layout") };
    if random.random_ratio(1, 3) {
        mutate_part(&mut part, random);
    } else {
        mutate_value(named, random);
    }
    *checksums = Value::Array(vec![crc32fast::hash(&part).into()]);
    let mut values = values[..HEADER].to_vec();
    ciborium::into_writer(&manifest, &mut values).unwrap();
    values.extend(crc32fast::hash(&values).to_le_bytes());
    [values, part]
}

/// The exit status; `None` after a crash, or a hang of a minute or more.
fn status(space: &Workspace, arguments: &str) -> Option<i32> {
    let errors = File::create(space.path("errors")).unwrap();
    let mut child = space.command(arguments).stdout(Stdio::null()).stderr(errors).spawn().unwrap();
    for _ in 0..30_000 {
        if child.try_wait().unwrap().is_some() {
            break;
        }
        sleep(Duration::from_millis(2));
    }
    child.kill().and_then(|()| child.wait()).unwrap().code()
}

fn assert_survives(case: &str, seed: u64) {
    let (space, mut random) = (with_wake(), Random::seed_from_u64(seed));
    let run = format!("run {case} --set statistics.start=0 --set time.steady=1e-9 --threads 1");
    space.expect(0, &format!("{run} --set time.max_steps=4 --out whole"));
    let (whole, mut statuses) = (space.files("whole"), Vec::new());
    let names = ["values.bin", "part_0000.bin"].map(|name| format!("checkpoint/step_000000000004/{name}"));
    for round in 0..ROUNDS {
        let (mut files, folder) = (whole.clone(), format!("forged-{round}"));
        files.extend(names.clone().into_iter().zip(forge(&whole[&names[0]], &whole[&names[1]], &mut random)));
        space.put(&folder, &files);
        let start = format!("--set time.max_steps=1 --set initial.from={folder} --out next --overwrite");
        let resume = format!("--set time.max_steps=6 --out {folder} --resume");
        for options in (round % 3 == 0).then_some(start).into_iter().chain([resume]) {
            let status = status(&space, &format!("{run} {options}"));
            assert!(matches!(status, Some(0 | 2 | 3)), "{options} gave {status:?}:\n{}", space.read("errors"));
            statuses.extend(status);
        }
        std::fs::remove_dir_all(space.path(&folder)).unwrap();
    }
    assert!(statuses.contains(&0) && statuses.contains(&2), "{statuses:?}");
}

#[test]
fn no_forged_checkpoint_of_a_laminar_run_causes_a_panic_or_a_hang() {
    assert_survives("wake.toml", 1);
}

#[test]
fn no_forged_checkpoint_with_lines_causes_a_panic_or_a_hang() {
    assert_survives("channel --set mesh.cells=[2,3,2] --set constants.re_bulk=2857", 2);
}
