//! Stand-alone ODT, and the statistics of the lines.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;

#[test]
fn lines_alone_give_the_channel_with_statistics_that_agree() {
    let space = Workspace::new();
    space.expect(0, "run odt-channel --set time.end=20000 --out a");
    let column = |file: &str, name: &str| space.column(&format!("a/{file}.csv"), name);
    assert_relative_eq!(space.result("a", "bulk_velocity_plus"), 18.65, max_relative = 0.03);

    // With a total stress of one, the production cannot pass a quarter.
    let peak = column("budget", "production").into_iter().fold(0.0, f64::max);
    assert!((0.22..0.26).contains(&peak), "{peak}");
    assert!(column("budget", "residual").iter().all(|residual| residual.abs() < 0.05 * peak));

    for (whole, part) in [("uu_plus", "uu"), ("uv_plus", "uv")] {
        let parts = ["resolved", "line"].map(|kind| column("stresses", &format!("{part}_{kind}_plus")));
        for (row, whole) in column("profiles", whole).iter().enumerate() {
            assert_abs_diff_eq!(parts[0][row] + parts[1][row], whole, epsilon = 0.1);
        }
    }

    let (stress, density) = (column("wall_stress", "stress_over_mean"), column("wall_stress", "density"));
    let moment =
        |power| stress.iter().zip(&density).map(|(s, p)| s.powi(power) * p * (stress[1] - stress[0])).sum::<f64>();
    assert_relative_eq!(moment(0), 1.0, max_relative = 1e-9);
    assert_relative_eq!(
        (moment(2) / moment(1).powi(2) - 1.0).sqrt(),
        space.result("a", "wall_stress_rms"),
        max_relative = 0.01
    );

    let spectrum = column("line_spectra", "u");
    assert!(spectrum[0] > 10.0 * spectrum[spectrum.len() - 1]);
    assert!(column("eddies", "size_plus_from").iter().all(|&size| size < 600.0));
}
