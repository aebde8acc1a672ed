//! Tables as people save them, and the published files.

use std::fs;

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

const SPELLINGS: [&str; 13] = [
    "# y+ U+, both in wall units\n0.5 0.5\n1250 -22.25",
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

/// Reads files with these names and texts, and gives their datasets and the warnings.
pub(super) fn read_files(files: &[(&str, &str)]) -> (Vec<Dataset>, Vec<String>) {
    let (folder, mut warnings) = (tempfile::tempdir().unwrap(), Vec::new());
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    paths.iter().zip(files).for_each(|(path, (_, text))| fs::write(path, text).unwrap());
    (published::read_all(&paths, &mut warnings).unwrap(), warnings)
}

/// The files have the names and headers of the published ones, over made-up numbers.
#[test]
fn the_channel_files_of_each_source_become_one_dataset() {
    let lee_and_moser = [
        (
            "LM_Channel_0180_mean_prof.dat",
            "% Re_tau = 182\n% y/delta  y^+  U  dU/dy  W  P\n%------\n0.1 18 12 0.3 0 0\n0.5 91 17 0 0 0",
        ),
        (
            "LM_Channel_0180_vel_fluc_prof.dat",
            "% y/delta  y^+  u'u'  v'v'  w'w'  u'v'\n%------\n0.1 18 9 0.25 1 -0.5\n0.5 91 4 1 1 -0.25",
        ),
    ];
    let moser_kim_and_mansour = [
        ("chan180.means", "# ny = 129\n#  y  y+  Umean  dUmean/dy\n#\n0.1 18 12 54\n0.5 91 17 5"),
        ("chan180.reystress", "#  y  y+  R_uu  R_vv  R_ww  R_uv\n#\n0.1 18 9 0.25 1 -0.5\n0.5 91 4 1 1 -0.25"),
        ("chan180.uubal", "not read"),
    ];
    let hoyas_and_jimenez = [(
        "Re180.prof",
        "%  y/h  y+  U+  u'+  v'+  w'+  -Om_z+  uv'+\n% ------\n0.1 18 12 3 0.5 1 0 -0.5\n0.5 91 17 2 1 1 0 -0.25",
    )];
    let repackaged = [("Retau180.txt", "y+, uu_11, uu_12, uu_22, uu_33, u_1\n18 9 -0.5 0.25 1 12\n91 4 -0.25 1 1 17")];
    for files in [&lee_and_moser[..], &moser_kim_and_mansour, &hoyas_and_jimenez, &repackaged] {
        let [data] = &read_files(files).0[..] else { panic!("{} is not one source", files[0].0) };
        for (quantity, [near, far]) in
            [("u_plus", [12.0, 17.0]), ("uu_plus", [9.0, 4.0]), ("vv_plus", [0.25, 1.0]), ("uv_plus", [-0.5, -0.25])]
        {
            assert_eq!(data.curves[quantity][""], [[18.0, near], [91.0, far]], "{quantity} of {}", files[0].0);
        }
    }
}

#[test]
fn the_hill_files_are_placed_by_their_numbers() {
    let (sources, _) = read_files(&[
        ("UFR3-30_C_5600_data_MB-004.dat", "# y/h  u/Ub  v/Ub  u'u'/Ub^2\n2 1 0 0.01\n1 0.5 0 0.02"),
        (
            "UFR3-30_X_5600_data_CR-002.dat",
            "# x/h=0.5\n# y/h; u/u_b; v/u_b; u'u'/u_b^2\n0.5,0,0,0\n1,0.5,0,0.02\n2,1,0,0.01",
        ),
        ("UFR3-30_data-NP-Re5600-DNS2-10.dat", "1 0.5 0 0.02 0.01 0 0.02\n2 1 0 0.01 0.01 0 0.02"),
        ("UFR3-30_data-NP-Re5600-DNS2-11.dat", "1 -0.001 0.25\n8 0.004 -0.125\n0 0 0"),
    ]);
    assert_eq!(sources.len(), 3);
    for (source, station) in sources.iter().zip(["2", "0.5", "8"]) {
        assert_eq!(source.curves["station u"][station], [[1.0, 0.5], [2.0, 1.0]], "{}", source.label);
    }
    assert_eq!(sources[2].curves["cf"]["0"], [[1.0, -0.002], [8.0, 0.008]]);
}

const TECPLOT_HEADER: &str = "VARIABLES = \"y+\", \"U+\", \"k\"\n";

#[test]
fn every_layout_of_tecplot_text_gives_the_same_curve() {
    let points = "1 1 0\n10 8.5 0\n";
    for text in [
        format!("{TECPLOT_HEADER}ZONE T=\"a, b = 3\", I=2, DATAPACKING=POINT\n1 1 0 10\n8.5 0"),
        format!("{TECPLOT_HEADER}ZONE I=2, DATAPACKING=BLOCK\n1 10\n1, 8.5\n2*0"),
        format!("{TECPLOT_HEADER}zone f=block\n1 10 1 8.5 0 0"),
        format!("{TECPLOT_HEADER}ZONE I=1, J=2\n2*1.0 0\n# a comment\n10 8.5D0 NaN\nTEXT X=1, Y=2, T=\"3\""),
        format!(
            "TITLE = \"1 2\"\nVARIABLES = \"y+\"\n\"U+\"\n\"k\"\nZONE\n I=2, J=1, ZONETYPE=Ordered\n DT=(SINGLE SINGLE SINGLE )\n AUXDATA Re=\"5\"\n{points}"
        ),
        format!("VARIABLES = \"y+ [-]\", \"U+ [-]\",\n \"kinetic energy\"\nDATASETAUXDATA Re=\"5\"\nZONE\n{points}"),
        format!("title=\"a\" variables=y+,U+ k\n{points}"),
    ] {
        assert_eq!(read(&text).unwrap().curves["u_plus"][""], [[1.0, 1.0], [10.0, 8.5]], "{text}");
    }
}

#[test]
fn a_tecplot_zone_that_is_not_read_is_refused_by_name() {
    for (zone, cause) in [
        ("I=3\n1 1 0\n10 8.5 0", "line 2: has a zone of 6 values, for 3 points"),
        ("\n1 1 0\n10 8.5", "5 values"),
        ("I=2\n1 10\n1 8.5\n0 0", "lines do not hold 3 values"),
        ("N=3, E=1, F=FEPOINT\n1 1 0", "finite elements"),
        ("I=2, J=2\n12*1", "two or three dimensions"),
        ("I=2, DATAPACKING=BLOCK, VARLOCATION=([2, 3]=CELLCENTERED)\n1 10 5 0", "cell-centred"),
        ("I=2, VARSHARELIST=([1]=1)\n1 0\n8.5 0", "shared"),
        ("\n99999999999*1", "more than"),
    ] {
        let error = read(format!("{TECPLOT_HEADER}ZONE {zone}")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn tecplot_zones_are_stations_by_their_titles_or_else_separate_profiles() {
    let hill = read("VARIABLES = Y, UAVG\nZONE T=\"X= 2.0025\"\n0 0\n1 1\nZONE T=\"X= 4\"\n0 0\n1 2").unwrap();
    assert!(hill.parts("station u").map(|(station, points)| (&station[..], points[1][1])).eq([("2", 1.0), ("4", 2.0)]));
    let (channels, _) = read_files(&[("a.dat", &format!("{TECPLOT_HEADER}ZONE\n1 1 0\n9 8 0\nZONE\n1 1 0\n9 7 0"))]);
    let last_values = channels.iter().map(|data| (&data.label[..], data.curves["u_plus"][""][1][1]));
    assert!(last_values.eq([("a", 8.0), ("a, zone 2", 7.0)]));
}

#[test]
fn a_numbered_list_names_the_stresses_and_unused_columns_are_reported() {
    let names = ["y+", "<u+>", "{u+}", "<T+>", "<rho>{u\"v\"}", "<u'2>", "eps", "v"];
    let list: String =
        (1..).zip(names).map(|(number, name)| format!("# [{number:2}] ... {name}, a remark\n")).collect();
    let (data, warnings) = read_files(&[("patel.txt", &format!("{list}10 8 9 7 -0.5 6 1 0\n99 16 17 15 -0.75 3 1 0"))]);
    for (quantity, first) in [("u_plus", 8.0), ("mean_plus", 7.0), ("uv_plus", -0.5), ("uu_plus", 6.0)] {
        assert_eq!(data[0].curves[quantity][""][0], [10.0, first], "{quantity}");
    }
    assert_eq!(warnings, ["patel: these columns are left out: {u+}, eps, v."]);
    assert!(read_files(&[("a.csv", "y, y+, u_rms\n0.1, 1, 2\n0.2, 2, 3")]).1.is_empty());
}
