//! Tables as people save them, and the published files.

use std::fs;

use approx::assert_relative_eq;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::dataset::Dataset;
use super::figures::Figures;
use super::*;

fn read(bytes: impl AsRef<[u8]>) -> Result<Dataset, DataError> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.csv");
    fs::write(&file, bytes).unwrap();
    Ok(published::read_all(&[file], &mut Vec::new())?.remove(0))
}

const SPELLINGS: [&str; 12] = [
    "y_plus,u_plus\n0.5,0.5\n1250,-22.25\n",
    "sep=;\r\nChannel, run 3;;\r\n;;\r\nY+;U+;\r\n0,5;0,5;\r\n;;\r\n1.250;\u{2212}22,25;\r\n",
    "y+\tU+\n[-]\t[-]\n1250\t-2.225D1\n0.5\t.5\n",
    "# 2 columns, 2 rows\n#  y^+   U\n 0.5  0.5\n 1.25e3  -22.25 \n",
    "\"y+\",\"U+\"\n\"0,5\",\"0,5\"\n\"1 250\",\"-22,25\"\n",
    "y+, U+, note\n0.5, 0.5, \"near, the wall\"\n\"1,250.0\", -22.25,\n7,n/a,3\nSource: mine\n",
    ",y plus (-),U/u_tau\n,0.5,0.5\n,1250,-22.25\n",
    "y+ U+\n0,5 0,5\n1250 -22,25\n",
    "| y+ | U+ |\n|---|---|\n| 0.5 | 0.5 |\n| 1250 | -22.25 |\n",
    "VARIABLES = \"y+\", \"U+\"\nZONE T=\"a\"\n0.5\n0.5\n1250 -22.25\n",
    "Report of 3 4 2024 by the lab\ny+,U+\n0.5,0.5\ny+,U+\n1250,-22.25",
    "Re,550,1000\n\ny+,U+\n0.5,0.5\n1250,-22.25",
];

#[test]
fn every_spelling_gives_the_same_curve() {
    for text in SPELLINGS {
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            assert_eq!(read(bytes).unwrap().curves["u_plus"][""], [[0.5, 0.5], [1250.0, -22.25]], "{text}");
        }
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    for (text, cause) in [
        ("y+;U+\n1,250;22,125\n", "line 2: the comma in `1,250` may be a decimal comma"),
        ("y+;U+\n0,5;0,5\n2.5;2.5\n", "`2.5` on line 3 has a decimal point"),
        ("y+,U+\n0,5,0,5\n", "line 2: has 4 cells, but the header has 2"),
        ("y+,U+\n1,1\n2,1.O\n", "line 3: `1.O` in the column U+"),
        ("y+ U+ uu+\n1 1 0\n2 0.1\n", "line 3: has 2 of 3"),
        ("y+,U+,u_plus\n1,1,2\n", "two columns"),
        ("1,1\n2,2\n", "names two known columns"),
        ("y,u\n1,1\n2,2\n", "wall units or at a known x"),
        ("", "no row"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_mangled_table_is_drawn_or_refused() {
    let (mut random, mut drawn) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    let alphabet: Vec<char> = ",;.\"\t\n #-e0199é\u{2212}=(".chars().collect();
    for text in SPELLINGS.iter().cycle().take(600) {
        let mut letters: Vec<char> = text.chars().collect();
        for _ in 0..3 {
            let at = random.random_range(0..letters.len());
            letters[at] = alphabet[random.random_range(0..alphabet.len())];
        }
        if let Ok(dataset) = read(letters.iter().collect::<String>()) {
            drawn += usize::from(Figures(vec![&dataset]).sections().0.contains("<svg"));
        }
    }
    assert!(drawn > 30, "{drawn}");
}

#[test]
fn published_files_are_read_as_they_come() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/reference");
    if !root.is_dir() {
        return eprintln!("skipped: the published files are absent");
    }
    let source = |folder: &str, start: &str| {
        let files = fs::read_dir(root.join(folder)).unwrap().map(|entry| entry.unwrap().path());
        let files: Vec<_> =
            files.filter(|file| file.file_name().unwrap().to_string_lossy().starts_with(start)).collect();
        published::read_all(&files, &mut Vec::new()).unwrap()
    };
    let peak = |data: &Dataset, quantity: &str| {
        data.parts(quantity).flat_map(|part| part.1).map(|point| point[1].abs()).fold(0.0, f64::max)
    };
    for (folder, start, centre, rms) in [
        ("channel/lee-moser-2015", "LM_Channel_0180", 18.27, 2.672),
        ("channel/lee-moser-2015", "LM_Channel_5200", 26.58, 3.024),
        ("channel/lee-moser-2015/repackaged", "LM_Channel_Retau1000", 22.59, 2.846),
        ("channel/moser-kim-mansour-1999", "chan590", 21.26, 2.774),
        ("channel/hoyas-jimenez", "Re2000", 24.29, 2.926),
    ] {
        let [data] = &source(folder, start)[..] else { panic!("{start} is not one source") };
        assert_relative_eq!(peak(data, "u_plus"), centre, epsilon = 0.01);
        assert_relative_eq!(peak(data, "uu_plus").sqrt(), rms, epsilon = 0.002);
    }
    assert_relative_eq!(peak(&source("scalar/patel-2017", "const")[0], "mean_plus"), 19.34, epsilon = 0.01);
    let les = source("periodic-hill/breuer-2009-lesocc", "UFR3-30_C_5600").remove(0);
    for (folder, start) in [("rapp-manhart-piv", "UFR3-30_X_5600"), ("peller-manhart-mglet", "UFR3-30_data-NP-Re5600")]
    {
        let [data] = &source(&format!("periodic-hill/{folder}"), start)[..] else {
            panic!("{start} is not one source")
        };
        assert!(data.parts("station u").count() == 10 && data.error(&les, "station u").unwrap().rms < 0.05, "{start}");
    }
    assert_eq!(source("periodic-hill/balakumar-2015-re2800", "profiles")[0].parts("station u").count(), 6);
    assert_relative_eq!(peak(&source("periodic-hill/froehlich-2005", "hill")[0], "cf"), 0.027, epsilon = 0.003);
}
