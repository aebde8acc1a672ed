//! The sources that need their own treatment. The files have the names and layouts of the published ones, over made-up
//! numbers.

use approx::assert_relative_eq;

use super::dataset::Dataset;
use super::tests::read_files;

#[track_caller]
fn assert_curve(data: &Dataset, quantity: &str, part: &str, expected: &[[f64; 2]]) {
    let found = &data.curves[quantity][part];
    assert_relative_eq!(found.as_flattened(), expected.as_flattened(), max_relative = 1e-12);
}

#[test]
fn a_pipe_is_read_from_its_wall_with_u_along_its_axis() {
    let header = "% (1-r) ((1-r)^+) (Uz^+) (Uz/U_b) (ur_{rms}^+) (ut_{rms}^+) (uz_{rms}^+) (uzur^+) %";
    let (data, _) = read_files(&[
        ("180_Re_1.dat", &format!("{header}\n0.5 \t 90 \t 17 \t 1.1 \t 1 \t 2 \t 3 \t 0.5")),
        ("PIPE_MEAN.dat", "# r\t 1-r\t y+\t Ur\t Ut\t Uz\n0.5\t0.5\t90\t0\t0\t17"),
        ("PipeData.txt", "Karman number... 3.6E+02\nys/R rs/R udef y+ u+\n0.5 0.5 1 90 17\n1.5 -.5 1 270 17"),
    ]);
    for data in &data {
        assert_curve(data, "u_plus", "", &[[90.0, 17.0]]);
        assert_curve(data, "u_plus outer", "", &[[0.5, 17.0]]);
    }
    for (stress, value) in [("uu_plus", 9.0), ("vv_plus", 1.0), ("ww_plus", 4.0), ("uv_plus", -0.5)] {
        assert_curve(&data[0], stress, "", &[[90.0, value]]);
    }
    let (_, warnings) = read_files(&[("box.csv", "y+, uu, uz\n1, 2, 3")]);
    assert_eq!(warnings, ["box: these columns are left out: uz."]);
}

#[test]
fn each_zone_of_couette_poiseuille_flow_is_in_its_own_wall_units() {
    let header = "TITLE = \"CPQS/FTC\"\nVARIABLES = y U \"u'rms\" \"v'rms\" \"w'rms\" \"-u'v'\" \"dU/dy\"";
    let points = "1 1 0 0 0 0 0\n0 0.5 0.2 0.1 0.1 -0.005 1\n-1 -1 0 0 0 0 20";
    let text = format!("{header}\nZONE T=\"Case C1000a (1)\"\n{points}\nZONE T=\"Case C4000b (2)\"\n{points}");
    let (data, _) = read_files(&[("CP0.dat", &text)]);
    assert!(data.iter().map(|data| &data.label).eq(["CP0, C1000a", "CP0, C4000b"]));
    // u_τ² = (0 + 20) / 2 / Re.
    assert_curve(&data[0], "u_plus", "", &[[0.0, 0.0], [100.0, 15.0], [200.0, 20.0]]);
    assert_curve(&data[0], "uv_plus", "", &[[0.0, 0.0], [100.0, -0.5], [200.0, 0.0]]);
    assert_curve(&data[1], "u_plus outer", "", &[[0.0, 0.0], [1.0, 30.0], [2.0, 40.0]]);
}

#[test]
fn files_without_a_header_are_known_by_their_names_and_widths() {
    let (data, warnings) = read_files(&[
        ("numbers_250_5.txt", "0.1\t25\t12\t2\t1\t1\t7\t7\t7\t-0.5\t7\t7\t7\t7\t7\t7\t7"),
        ("vel_1000_dns.prof", " 359.3 1006.5\n0.07 25 12 2 1 1 -0.5 7"),
        ("moy1.csv", "25,0\t12,0\t9,0\t0,1\t0,1"),
        ("fluct1.csv", "25,0\t4,0\t1,0\t1,0\t0,5\t7,0\t7,0\t7,0"),
    ]);
    assert_eq!(data.len(), 3);
    for (quantity, value) in [("u_plus", 12.0), ("uu_plus", 4.0), ("uv_plus", -0.5)] {
        data.iter().for_each(|data| assert_curve(data, quantity, "", &[[25.0, value]]));
    }
    assert_eq!(warnings[1], "vel_1000_dns: these columns are left out: y/δ99, column 8.");
}

#[test]
fn the_oscillating_layer_is_scaled_by_its_amplitude_and_its_stress_gets_a_sign() {
    let stresses = [(80, 6000), (160, 40), (170, 80), (260, 6000), (340, 40), (350, 80)];
    let stresses: String = stresses.map(|(phase, stress)| format!("{phase} 1 1 1 1 1 1 1 1 {stress}\r\n")).concat();
    let (data, _) =
        read_files(&[("P10MEANU.DAT", "10 200 1000"), ("P10RMSUU.DAT", "10 100 200"), ("TAUMEAN.DAT", &stresses)]);
    let y = 0.01 / (2.0 * 9.72 / std::f64::consts::TAU);
    assert_curve(&data[0], "phase u", "15", &[[y, 0.5]]);
    assert_curve(&data[0], "phase uu", "0", &[[y, 0.0025]]);
    let signed = [[80.0, 1.5e-3], [160.0, -1e-5], [170.0, -2e-5], [260.0, -1.5e-3], [340.0, 1e-5], [350.0, 2e-5]];
    assert_curve(&data[0], "phase stress", "", &signed);
}

#[test]
fn both_copies_of_the_step_give_the_same_curves() {
    let tables = "Jovic\n___DATA TABLES___\nTable 1: Integral parameters\ni x/h Cf\n1 3 9\n\
                  Table 2: C_f measurements\nx/h\tCf\n3\t-0.002\n\
                  Table 5: Measurements at x/h=-3.12\n y U V uu vv -uv\n(mm) (m/s)\n4.9 3.86 0 0 0 0.595984";
    let columns = "Cf-x/h,Cf,Cp-x/h,Cp,z -3,U -3,W -3,uu -3,ww -3,uw -3\n3,-0.002,0,0.1,4.9,3.86,0,0,0,0.595984";
    let (data, warnings) = read_files(&[("Expt_data.txt", tables), ("step.csv", columns)]);
    assert_eq!(warnings, ["Expt_data: these columns are left out: all of Table 1."]);
    for data in &data {
        assert_curve(data, "cf", "0", &[[3.0, -0.002]]);
        assert_curve(data, "station u", "-3.12", &[[1.5, 0.5]]);
        assert_curve(data, "station uv", "-3.12", &[[1.5, -0.01]]);
    }
}

#[test]
fn each_flow_in_a_file_of_several_is_a_dataset_of_its_own() {
    let cavity = "# [y], [u Re=[100, 1000, 3200, 5000, 10000]], [x], [v]\n0.25 1 2 3 4 5 0.75 6 7 8 9 10";
    let (data, _) = read_files(&[("ghia.dat", cavity), ("cbc_spectrum.txt", "0.2 9 8 7\n20 3 2 0")]);
    assert_eq!([&data[1].label, &data[7].label], ["ghia, Re 1000", "cbc_spectrum, tU/M = 171"]);
    assert_curve(&data[1], "station u", "0.5", &[[0.25, 2.0]]);
    assert_curve(&data[7], "e", "", &[[0.2, 7.0]]);
}

#[test]
fn histories_and_logarithms_are_read() {
    let (data, _) = read_files(&[("a.csv", "time, dissipation, C_D\n1, 0.01, 3"), ("b.txt", "log10(y+) u+\n2 16")]);
    assert_curve(&data[0], "history dissipation", "", &[[1.0, 0.01]]);
    assert_curve(&data[0], "history drag", "", &[[1.0, 3.0]]);
    assert_curve(&data[1], "u_plus", "", &[[100.0, 16.0]]);
}
