use miette::{Diagnostic, GraphicalReportHandler};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::key::ValueType;
use super::*;
use crate::closure::Model;
use crate::flow::{Condition, ForcingSettings, Initial, TimeStep};

const PLANE: &str = r#"[constants]
nu = "1/re"
re = 10
[mesh]
size = [2, 1]
cells = [2, 2]
[fluid]
viscosity = "nu" # kinematic
[boundary]
xmin.kind = "velocity"
xmax = { kind = "Outflow" }
ymin.kind = "WALL"
ymax.kind = "symmetry"
[exact]
velocity = ["y*(2 - y)", 0]
pressure = "-2*nu*x"
[time]
end = 1
cfl = 0.1
"#;

fn case(text: &str, overrides: &[&str]) -> Result<Case, CaseError> {
    let source = CaseText { name: "a".into(), label: "a.toml".into(), text: text.into() };
    parse(source, &overrides.iter().map(|&set| set.into()).collect::<Vec<_>>(), &|_| None)
}

fn open(source: &str, overrides: &[String]) -> Result<Case, CaseError> {
    load(source, overrides, &|_| None)
}

fn channel(overrides: &[&str]) -> Result<Case, CaseError> {
    case(built_in_text("channel").unwrap(), overrides)
}

fn settings(case: &Case) -> String {
    let Case { mesh, degree, flow, closure, max_steps, statistics_start, output, reference, .. } = case;
    format!("{:?}", (mesh, degree, flow, closure, max_steps, statistics_start, output, reference))
}

fn render(error: &CaseError) -> String {
    let mut text = String::new();
    GraphicalReportHandler::new().render_report(&mut text, error).unwrap();
    text
}

#[track_caller]
fn assert_refused(result: Result<Case, CaseError>, message: &str, hint: &str) {
    let error = result.map(|case| case.text).unwrap_err();
    assert!(error.to_string().contains(message), "{}", render(&error));
    assert!(error.help().unwrap().to_string().contains(hint), "{}", render(&error));
}

#[test]
fn built_in_cases_load_unchanged() {
    for built_in in built_in() {
        assert_eq!(open(built_in.name, &[]).unwrap().text, built_in_text(built_in.name).unwrap());
        assert!(!built_in.description.is_empty());
    }
    assert_refused(open("chanel", &[]), "no file or built-in case", "Did you mean `channel`");
}

#[test]
fn turbulence_belongs_to_a_velocity_boundary() {
    let with = |side: &str, keys: &str| case(PLANE, &[&format!("boundary.{side}.turbulence={{ {keys} }}")]);
    for (intensity, expected) in [("'y/5'", [0.1, 0.1]), ("[0.3, 'y']", [0.3, 0.5])] {
        let flow = with("xmin", &format!("intensity = {intensity}, length = 1")).unwrap().flow;
        assert!(flow.turbulence[0].intensity.iter().map(|part| part.at([0.0, 0.5, 0.0], 0.0)).eq(expected));
    }
    assert_refused(with("ymin", "intensity = 1, length = 1"), "does not apply", "change the kind");
    assert_refused(with("xmin", "intensity = 't', length = 1"), "cannot change with time", "x, y and z");
    assert_refused(with("xmin", "intensity = 1"), "is missing", "length = 0.5");
}

#[test]
fn the_exact_solution_is_the_default() {
    let flow = case(PLANE, &[]).unwrap().flow;
    assert_eq!(flow.viscosity, 0.1);
    assert!(matches!(flow.initial, Initial::Exact));
    let [Condition::Velocity(inflow), Condition::Outflow(pressure), Condition::Wall(_), Condition::Symmetry] =
        &flow.boundaries[..]
    else {
        panic!("{:?}", flow.boundaries)
    };
    assert_eq!((inflow[0].at([0.0, 0.5, 0.0], 0.0), pressure.at([2.0, 0.0, 0.0], 0.0)), (0.75, -0.4));
}

#[test]
fn overrides_take_bare_words_and_displace_their_rivals() {
    let sets =
        ["mesh.size=[4*pi, max(1,2), pi]", "mesh.periodic=[X,z]", "forcing.body_force=[1e-3,0,0]", "initial.seed=7"];
    let run = channel(&sets).unwrap();
    assert_eq!(run.mesh.periods[0].shift[0], 4.0 * std::f64::consts::PI);
    assert!(matches!(run.flow.forcing, ForcingSettings::BodyForce(_)));
    assert!(matches!(run.closure, Model::Odt(odt) if odt.seed == 7));
    assert!(matches!(case(PLANE, &["time.step=1/4"]).unwrap().flow.time.step, TimeStep::Fixed(0.25)));
    assert!(matches!(channel(&["closure.eddy_rate=3", "closure.model=none"]).unwrap().closure, Model::None));
}

#[test]
fn the_text_repeats_the_run() {
    let short = channel(&["time.end=5", "solver.pressure=direct", "output.probes=[[pi,1,1]]"]).unwrap();
    assert_eq!(short.statistics_start, None);
    let plane =
        case(PLANE, &["constants.a=2", "fluid.viscosity=a", "boundary.xmax.pressure=y", "time={end=2}"]).unwrap();
    assert!(
        plane.text.lines().any(|line| line == "version = 1") && plane.text.contains("viscosity = \"a\" # kinematic")
    );
    for first in [short, plane, channel(&["initial.velocity=[1,0,0]", "reference.re_tau=1"]).unwrap()] {
        let second = case(&first.text, &[]).unwrap();
        assert_eq!((settings(&first), first.text), (settings(&second), second.text));
    }
}

#[test]
fn references_stay_with_their_flow() {
    let reference = |set| channel(&[set]).unwrap().reference;
    assert_eq!(reference("mesh.degree=4").values["bulk_velocity_plus"], 24.1);
    assert_eq!(reference("constants.re_bulk=1/3.5e-4").values["bulk_velocity_plus"], 15.69);
    for other in ["constants.re_bulk=3e7", "fluid.viscosity=1e-3", "forcing.bulk_velocity=2"].map(reference) {
        assert!(other.values.is_empty() && other.source.is_none());
    }
}

#[test]
fn reference_curves_are_read_as_a_run_names_them_and_are_checked() {
    let with = |keys: &str| case(PLANE, &[&format!("reference.{keys}")]);
    let curves = with("profiles={y_plus=[1,10],v_rms_plus=[0.5,2]}").unwrap().reference.curves;
    assert_eq!(curves.curves["vv_plus"][""], [[1.0, 0.25], [10.0, 4.0]]);
    for (keys, message, hint) in [
        ("profiles={y_plus=[1,1]}", "y_plus[1] is not above", "ascending"),
        ("profiles={y_plus=[1]}", "at least two", "ascending"),
        ("profiles={y_plus=[1,2],u_plus=[1,2,5]}", "u_plus needs 2 entries", "one value for each"),
        ("stations=[{x=2,y=[0,1],u=[0,1]},{x=2}]", "earlier profile", "once"),
        ("wall={boundary='ymn',x=[0,1],cf=[0,1]}", "not a boundary", "`ymin`?"),
    ] {
        assert_refused(with(keys), message, hint);
    }
}

#[test]
fn an_error_in_the_file_has_its_place_and_hint() {
    for (old, new, message, hint) in [
        ("viscosity", "viscocity", "a.toml:8:1: fluid.viscocity is not", "`viscosity`?"),
        ("\"nu\" #", "\"2*nuu\" #", "a.toml:8:16: fluid.viscosity uses", "`nu`?"),
        ("re = 10", "re = \"nu\"", "circular: nu -> re -> nu", "number"),
        ("re = 10", "re = -10", "is -0.1, with nu = -0.1", "above zero"),
        ("re = 10", "re = nan", "a.toml:3:6: constants.re is NaN", "finite"),
        ("0.1", "0,1", "a.toml:19:", "decimal comma"),
        ("\"WALL\"", "“wall”", "a.toml:12:", "curly quotes"),
        ("ymax.kind = \"symmetry\"", "", "a.toml:9:2: boundary.ymax has no condition", "[boundary.ymax]"),
        ("[2, 1]", "[2,05, 1]", "a.toml:5:", "decimal comma"),
        ("\"nu\" #", "\"ｎｕ\" #", "a.toml:8:", "full-width"),
        ("[constants]", "```toml\n[constants]", "a.toml:1:", "Markdown"),
        ("[mesh]", "[mesh]\nfile = \"C:\\meshes\\a.msh\"", "a.toml:5:", "forward slashes"),
        ("[mesh]", "[mesh]\nfile = \"C:\\Users\\a.msh\"", "a.toml:5:", "forward slashes"),
        ("\"Outflow\"", "'periodc', partner = 'xmin'", "a.toml:11:17: boundary.xmax.kind cannot", "`periodic`?"),
        ("\"Outflow\"", "'wall', partner = 'xmin'", "xmax.partner does not apply", "change the kind"),
        ("ymax.", "ymx.", "is not a boundary", "`ymax`?"),
        ("[2, 1]", "[2, 1, 1]", "mesh.size needs 2 entries", "2D"),
        ("[2, 1]", "[2, 0]", "a.toml:5:12: mesh.size[1] is 0", "positive"),
        ("y*(2 - y)", "sqrt(y - 0.5)", "exact.velocity[0] is not finite", "root"),
        ("cfl = 0.1", "cfl = 0.1\nstep = 1", "together with time.cfl", "Remove"),
        ("cfl = 0.1", "[statistics]\nstart = 1", "not before time.end", "earlier"),
        ("[constants]", "version = 2\n[novelty]\n[constants]", "version is newer", "newer eddyline"),
    ] {
        assert_refused(case(&PLANE.replace(old, new), &[]), message, hint);
    }
}

#[test]
fn an_error_in_an_override_points_at_it() {
    for (set, message, hint) in [
        ("constants.re_bluk=1", "nothing uses it", "`re_bulk`?"),
        ("closure.model=otd", "cannot be `otd`", "`odt`?"),
        ("msh.degree=2", "msh is not a known key", "`mesh`?"),
        ("mesh.degree=8", "mesh.degree is 8", "1 to 7"),
        ("mesh.cells=[2^21,2^21,2^21]", "the limit is", "fewer"),
        ("boundary.xmin.kind=wall", "is a periodic side", "mesh.periodic"),
        ("time.end=0,5", "unexpected `,`", "decimal comma"),
        ("time.end.x=1", "is not a table", "whole"),
        ("time.end", "is missing", "KEY=VALUE"),
    ] {
        assert_refused(channel(&[set]), &format!("--set {set}: "), hint);
        assert_refused(channel(&[set]), message, hint);
    }
    assert_refused(case(PLANE, &["forcing.bulk_velocity=1"]), "periodic along the flow", "mesh periodic");
    assert_refused(case(PLANE, &["initial.kind=turbulent"]), "needs a 3D mesh", "initial.velocity");
}

#[test]
fn a_later_failure_is_shown_at_its_key() {
    let run = case(&format!("{PLANE}[output]\nprobes = [[0, 0], [9, 9]]"), &["mesh.degree=7"]).unwrap();
    let message = |key| run.refuse(key, "is wrong", "Mend it.").to_string();
    assert_eq!(message("output.probes[1]"), "a.toml:21:19: output.probes[1] is wrong");
    assert_eq!(message("mesh.degree"), "--set mesh.degree=7: mesh.degree is wrong");
}

#[test]
fn a_file_is_named_by_its_stem_and_limited_in_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plane.toml");
    std::fs::write(&path, PLANE).unwrap();
    assert_eq!(open(path.to_str().unwrap(), &[]).unwrap().name, "plane");
    std::fs::write(&path, "#".repeat(source::MAX_FILE_BYTES + 1)).unwrap();
    assert_refused(open(path.to_str().unwrap(), &[]), "larger than 1 MiB", "TOML");
}

#[test]
fn a_mutated_case_is_refused_with_a_place_or_repeats_itself() {
    let alphabet: Vec<_> = "\"'[]{}()=,.#\\\n\t -+*/^<019extπ“\u{a0}".chars().collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut mutate = |text: &str| {
        let mut text: Vec<_> = text.chars().collect();
        let start = random.random_range(0..text.len());
        let end = text.len().min(start + random.random_range(0..3));
        text.splice(start..end, [alphabet[random.random_range(0..alphabet.len())]]);
        String::from_iter(text)
    };
    for _ in 0..1000 {
        let sets = [mutate("initial.velocity=[sin(x)^2,-t]"), mutate("boundary.xmax={kind='wall'}")];
        for result in [case(&mutate(PLANE), &[]), case(PLANE, &[&sets[0]]), case(PLANE, &[&sets[1]])] {
            match result {
                Ok(first) => assert_eq!(settings(&case(&first.text, &[]).unwrap()), settings(&first)),
                Err(error) => assert!(["a.toml:", "--set "].iter().any(|place| render(&error).contains(place))),
            }
        }
    }
}

/// A case on a generated mesh, with a wall on each of these boundaries.
fn generated(kind: &str, boundaries: &[&str], overrides: &[&str]) -> Result<Case, CaseError> {
    let walls: String = boundaries.iter().map(|name| format!("boundary.{name}.kind = 'wall'\n")).collect();
    case(&format!("mesh.kind = '{kind}'\nfluid.viscosity = 1\ntime.end = 1\n{walls}"), overrides)
}

#[test]
fn generators_have_defaults_and_refuse_what_they_cannot_build() {
    let hill = |overrides: &[&str]| generated("periodic-hill", &["ymin", "ymax"], overrides);
    let cylinder = |overrides: &[&str]| generated("cylinder", &["inflow", "outflow", "walls", "cylinder"], overrides);
    let step = |overrides: &[&str]| generated("step", &["inflow", "outflow", "bottom", "top"], overrides);
    assert_eq!(hill(&["mesh.cells=[4,2]", "mesh.degree=2"]).unwrap().mesh.order, 3);
    let periods = cylinder(&["mesh.cells=[4,4,1]", "mesh.periodic=[z]"]).unwrap().mesh.periods.clone();
    approx::assert_relative_eq!(periods[0].shift[2], 0.41, epsilon = 1e-12);
    approx::assert_relative_eq!(step(&["mesh.step_height=2"]).unwrap().mesh.measure().volume, 1320.0, epsilon = 1e-9);

    assert_refused(hill(&["mesh.size=[3,3,3]"]), "no room for the hill", "3.858");
    assert_refused(hill(&["mesh.cells=[128,128,64]"]), "is 536870", "fewer cells");
    assert_refused(cylinder(&["mesh.cells=[8,3]"]), "too few cells", "at least 4");
    assert_refused(cylinder(&["mesh.diameter=0.4"]), "mesh.diameter puts", "0.6 diameters");
    assert_refused(cylinder(&["mesh.centre=[3,0.2]"]), "mesh.centre puts", "(3, 0.2)");
    assert_refused(cylinder(&["mesh.periodic=[z]"]), "only along z", "third entry");
    assert_refused(step(&["mesh.cells=[8,5]"]), "less than a cell", "2 along x and 6 along y");
}

#[test]
fn partners_on_a_box_are_the_same_as_periodic_axes() {
    let sides = "xmin.kind = \"velocity\"\nxmax = { kind = \"Outflow\" }\n";
    let with = |tables: &str, overrides: &[&str]| case(&PLANE.replace(sides, tables), overrides);
    let expected = settings(&with("", &["mesh.periodic=[x]"]).unwrap());
    let forth = "xmin = { kind = 'periodic', partner = 'xmax' }\n";
    let back = "xmax = { kind = 'Periodic', partner = 'xmin' }\n";
    for tables in [forth, back, &[forth, back].concat(), &["xmin.kind = 'periodic'\n", back].concat()] {
        assert_eq!(settings(&with(tables, &[]).unwrap()), expected);
        assert_eq!(settings(&with(tables, &["mesh.periodic=[x]"]).unwrap()), expected);
    }
    for (set, message, hint) in [
        ("boundary.xmin.partner=xmx", "is not another open boundary", "`xmax`"),
        ("boundary.xmin.partner=xmin", "is not another open boundary", "xmax"),
        ("boundary.xmax.kind=wall", "has a condition of its own", "periodic"),
        ("boundary.ymin.kind=periodic", "ymin.partner is missing", "opposite side"),
        ("boundary.left.kind=periodic", "is not a boundary", "ymin"),
        ("boundary.xmax={kind='periodic',partner='ymin'}", "contradicts", "paired with `xmin`"),
    ] {
        assert_refused(with(forth, &[set]), message, hint);
    }
    let across = with(forth, &["boundary.xmin.partner=ymin", "boundary.ymin.kind=periodic"]);
    assert_refused(across, "the cell at (0, 0.25, 0) has a face on `xmin`", "translation");
}

#[test]
fn a_gmsh_case_finds_its_mesh_from_anywhere() {
    let sets = ["mesh.scale=3", "boundary.upstream.kind=periodic", "boundary.upstream.partner=downstream"];
    let first = open("meshes/wavy-channel.toml", &sets.map(String::from)).unwrap();
    assert_eq!(first.mesh.periods[0].shift, [6.0, 0.0, 0.0]);
    assert_eq!(settings(&case(&first.text, &[]).unwrap()), settings(&first));
    assert_refused(case(&first.text, &["boundary.upstream.kind=wall"]), "paired with `downstream`", "mesh file");
    assert_refused(case(&first.text, &["mesh.file=absent.msh"]), "absent.msh: it cannot be read", "relative to");
    assert_refused(case(&first.text, &[r#"mesh.file="meshes\new.msh""#]), "control character", "forward slashes");
    assert_refused(case(&first.text, &["mesh.file=meshes"]), "it is not a file", ".msh");
}

#[test]
fn the_size_is_known_before_the_mesh_is_built() {
    let step =
        ["mesh={kind='step'}", "boundary={inflow.kind='wall',outflow.kind='wall',bottom.kind='wall',top.kind='wall'}"];
    for (source, sets, key) in [
        ("channel", &[][..], "mesh.cells"),
        ("channel", &["mesh.cells=[2,3,4]", "mesh.bend=0.01"], "mesh.cells"),
        ("channel", &["mesh={kind='periodic-hill',cells=[4,3,2]}"], "mesh.cells"),
        ("cylinder-3d", &[], "mesh.cells"),
        ("cavity", &step, "mesh.cells"),
        ("meshes/cylinder.toml", &[], "mesh.file"),
    ] {
        let sets: Vec<_> = sets.iter().map(|&set| set.to_owned()).collect();
        let built = open(source, &sets).unwrap();
        let size = CaseSize::of(&built.mesh, built.degree);
        let message = format!("{key} makes {} points, too many", size.points());
        let early = load(source, &sets, &|early| (early == size).then(|| "too many".to_owned()));
        assert_refused(early, &message, "fewer cells");
        assert_refused(Err(built.refuse_size(size, "too many")), &message, "fewer cells");
    }
}

/// The names of all keys and words within a value of this type.
fn declared_names(value_type: ValueType) -> Vec<&'static str> {
    match value_type {
        ValueType::Word(words) => words(),
        ValueType::List(&inner) | ValueType::OneOrList(&inner) | ValueType::Named(&inner) => declared_names(inner),
        _ => {
            value_type.keys().iter().flat_map(|key| [vec![key.name], declared_names(key.value_type)].concat()).collect()
        }
    }
}

/// The words of a Markdown text that stand in backticks.
fn quoted_words(text: &str) -> Vec<&str> {
    let words = text
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)));
    words.filter(|word| !word.is_empty()).collect()
}

#[test]
fn the_manual_has_every_declared_key_and_no_other() {
    let (manual, outputs) = (include_str!("../../doc/case-file.md"), include_str!("../../doc/output.md"));
    let results = outputs.split("\n## ").find(|section| section.starts_with("Results")).unwrap();
    for table in tables::CASE.keys().into_iter().filter(|key| !matches!(key.value_type, ValueType::Number)) {
        let heading = format!("`[{}", table.name);
        let is_its_section =
            |section: &&str| section.strip_prefix(&heading).is_some_and(|rest| rest.starts_with([']', '.']));
        let section = manual.split("\n## ").find(is_its_section).unwrap_or_else(|| panic!("no section {heading}"));
        let (declared, mut documented) = (declared_names(table.value_type), quoted_words(section));
        if table.name == "reference" {
            documented.extend(results.lines().flat_map(quoted_words));
        }
        for name in &declared {
            assert!(documented.contains(name), "doc/case-file.md lacks `{name}` under [{}]", table.name);
        }
        let first_cells = section.lines().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
        for name in first_cells.flat_map(quoted_words).filter(|&name| name != "NAME") {
            assert!(
                declared.contains(&name),
                "doc/case-file.md has `{name}` under [{}], which is not declared",
                table.name
            );
        }
    }
}
