use approx::assert_relative_eq;
use eddyline_kernels::LANES;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::numbering::Numbering;
use super::*;
use crate::mesh::{Link, Orientation, Point};

fn parse(bytes: &[u8], max_cells: usize) -> Result<Mesh> {
    super::parse(bytes, max_cells, LayerDirections::Any)
}

/// Two unit squares at z = 5, with gaps in the numbering. Element 71 is left-handed, and 72 repeats 70.
const SQUARES: &str = r#"$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
1 7 "side wall"
$EndPhysicalNames
$Nodes
6
10 0 0 5
20 1 0 5
30 2 0 5
40 0 1 5
50 1 1 5
60 2 1 5
$EndNodes
$Elements
7
1 1 2 7 1 10 20
2 1 2 7 1 20 30
3 1 2 8 3 40 50
4 1 2 8 3 50 60
70 3 2 1 1 10 20 50 40
71 3 2 1 1 20 50 60 30
72 3 2 2 1 10 20 50 40
$EndElements
$Periodic
1
1 2 4
2
30 10
60 40
$EndPeriodic
"#;

fn edited(from: &str, to: &str) -> Result<Mesh> {
    assert!(SQUARES.contains(from));
    parse(SQUARES.replace(from, to).as_bytes(), 100)
}

/// One unit square in binary format 4.1, with neither entities nor edges.
fn binary_square(big_endian: bool, size_width: usize) -> Vec<u8> {
    let numbers = |width: usize, values: &[u64]| -> Vec<u8> {
        let byte = |value: u64, at: usize| value.to_le_bytes()[if big_endian { width - 1 - at } else { at }];
        values.iter().flat_map(|&value| (0..width).map(move |at| byte(value, at))).collect()
    };
    let coordinates = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0].map(f64::to_bits);
    [
        format!("$MeshFormat\n4.1 1 {size_width}\n").into_bytes(),
        numbers(4, &[1]),
        "\n$EndMeshFormat\n$Nodes\n".into(),
        numbers(size_width, &[1, 4, 1, 4]),
        numbers(4, &[2, 1, 0]),
        numbers(size_width, &[4, 1, 2, 3, 4]),
        numbers(8, &coordinates),
        "\n$EndNodes\n$Elements\n".into(),
        numbers(size_width, &[1, 1, 1, 1]),
        numbers(4, &[2, 1, 3]),
        numbers(size_width, &[1, 1, 1, 2, 3, 4]),
        "\n$EndElements\n".into(),
    ]
    .concat()
}

/// The same in binary format 2.2.
fn old_binary_square() -> Vec<u8> {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let node = |tag, x: f64, y: f64| [ints(&[tag]), [x, y, 0.0].map(f64::to_le_bytes).concat()].concat();
    [
        "$MeshFormat\n2.2 1 8\n\x01\0\0\0\n$EndMeshFormat\n$Nodes\n4\n".into(),
        [node(1, 0.0, 0.0), node(2, 1.0, 0.0), node(3, 1.0, 1.0), node(4, 0.0, 1.0)].concat(),
        "\n$EndNodes\n$Elements\n1\n".into(),
        ints(&[3, 1, 2, 1, 0, 1, 1, 2, 3, 4]),
        "\n$EndElements\n".into(),
    ]
    .concat()
}

/// Layers of a triangle that is cut into three quadrilaterals, with each cell's axes turned at random. Element 100 + c
/// is the foot of column c. The sides lean by `taper`.
fn tower(layers: usize, taper: f64) -> String {
    let plane = [[0.0, 0.0], [3.0, 0.0], [6.0, 0.0], [3.0, 3.0], [0.0, 6.0], [0.0, 3.0], [2.0, 2.0]];
    let quads = [[0, 1, 5, 6], [1, 2, 6, 3], [5, 6, 4, 3]];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", 7 * (layers + 1));
    for node in 0..7 * (layers + 1) {
        let z = (node / 7) as f64;
        let [x, y] = plane[node % 7].map(|x| x * (1.0 + taper * z) + 1e-7 * random.random::<f64>());
        text += &format!("{} {x} {y} {z}\n", node + 1);
    }
    text += &format!("$EndNodes\n$Elements\n{}\n", 3 * layers);
    for cell in 0..3 * layers {
        let (shift, flips): (usize, usize) = (random.random_range(0..3), random.random_range(0..8));
        let turned = [0, 1, 3, 2, 4, 5, 7, 6].map(|corner| (((corner * 9) >> shift) & 7) ^ flips);
        let nodes = turned.map(|corner| (1 + quads[cell % 3][corner % 4] + 7 * (cell / 3 + corner / 4)).to_string());
        text += &format!("{} 5 0 {}\n", 100 + cell, nodes.join(" "));
    }
    text + "$EndElements\n"
}

#[test]
fn an_extrusion_is_recognised_however_its_cells_are_turned() {
    for layers in [1, 3, 4, 16] {
        let mesh = parse(tower(layers, 0.0).as_bytes(), 100).unwrap();
        assert_eq!(mesh.as_extrusion().unwrap().edges.len(), layers + 1);
        assert_relative_eq!(mesh.measure().volume, 18.0 * layers as f64, max_relative = 1e-6);
        let is_turned =
            |link: &Link| matches!(link, Link::Cell { orientation, .. } if *orientation != Orientation::default());
        assert!(!mesh.links.iter().any(is_turned));
    }
    assert!(parse(tower(4, 1e-5).as_bytes(), 100).unwrap().as_extrusion().is_none());
}

#[test]
fn the_lanes_of_an_extrusion_are_evenly_spaced_layers() {
    let places = parse(tower(16, 0.0).as_bytes(), 100).unwrap().as_extrusion().unwrap().places;
    for (cell, &place) in places.iter().enumerate() {
        assert_eq!(place, (places[cell / 16 * 16].0, 2 * (cell % LANES) + cell / LANES % 2));
    }
}

#[test]
fn an_error_in_an_extrusion_names_the_element_of_the_file() {
    // Only the face under element 101 is in a group, and it is in two.
    let faces = "$Elements\n50\n1 3 1 7 2 3 4 7\n2 3 1 8 2 3 4 7\n";
    let error = parse(tower(16, 0.0).replace("$Elements\n48\n", faces).as_bytes(), 100).unwrap_err();
    assert!(error.problem.starts_with("element 101 at (3.5, 1.25, 0) has a face that belongs to both"), "{error:?}");
}

#[test]
fn each_batch_is_compact() {
    let mut cells: Vec<_> = (0..24).map(|at| ((), [f64::from(at % 6 * 2), f64::from(at / 6), 0.0])).collect();
    order::sort_by_bisection(&mut cells, LANES);
    assert!(cells.chunks(LANES).all(|batch| order::extent(batch.iter().map(|cell| cell.1[0])) == 2.0));
}

#[test]
fn the_size_counts_the_cells_that_the_file_holds() {
    let bend = include_bytes!("../../../meshes/bend.msh").to_vec();
    for file in [binary_square(true, 4), old_binary_square(), SQUARES.into(), tower(3, 0.0).into(), bend] {
        let mesh = parse(&file, 10_000).unwrap();
        let expected = MeshSize { cells: mesh.cell_count(), dimension: mesh.dimension, order: mesh.order };
        assert_eq!(size::read(&file), Some(expected));
    }
    assert_eq!(size::read(SQUARES.replace("$Elements\n7", "$Elements\n7000000").as_bytes()), None);
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    for mesh in [
        edited("\n", "\n"),
        edited("\n", " \r\n"),
        edited("2\n30 10\n60 40", "Affine 1 0 0 2 0 1 0 0 0 0 1 0 0 0 0 1\n0"),
        edited("$MeshFormat", "\u{feff}$MeshFormat"),
        edited("$Nodes", "$Comments\n$Nodes are next\n$EndComments\n\n$Nodes"),
    ] {
        let mesh = mesh.unwrap();
        assert_eq!(mesh.boundaries, ["8", "side wall"]);
        assert_eq!((mesh.cell_count(), mesh.periods[0].shift), (2, [2.0, 0.0, 0.0]));
        assert_relative_eq!(mesh.measure().volume, 2.0, epsilon = 1e-14);
        assert!(mesh.nodes.iter().all(|node| node[2] == 0.0));
    }
}

#[test]
fn names_need_no_dimension_in_format_2_0() {
    for names in ["7 \"side wall\"\n8 \"2 m up\"", "1 7 \"side wall\"\n1 8 \"2 m up\""] {
        let text = SQUARES.replace("2.2 0", "2 0").replace("1\n1 7 \"side wall\"", &format!("2\n{names}"));
        assert_eq!(parse(text.as_bytes(), 100).unwrap().boundaries, ["2 m up", "side wall"]);
    }
}

#[test]
fn other_formats_with_the_same_extension_are_named() {
    for (text, problem, hint) in [
        ("(1 \"meshio\")\n(2 2)\n(10 (0 1 4 0))\n", "Fluent", "gmsh22"),
        ("\r\n(0 \"A duct\")\r\n(2 3)\r\n", "Fluent", "gmsh22"),
        ("$NOD\n1\n1 0 0 0\n$ENDNOD\n", "format 1", "msh41"),
    ] {
        let error = parse(text.as_bytes(), 100).unwrap_err();
        assert!(error.problem.contains(problem) && error.hint.contains(hint), "{error:?}");
    }
}

#[test]
fn periodic_sides_are_found_though_the_matrix_was_not_scaled_with_the_nodes() {
    let affine = "Affine 1 0 0 2000 0 1 0 0 0 0 1 0 0 0 0 1";
    for periodic in
        [format!("1\n1 2 4\n{affine}\n2\n30 10\n60 40"), format!("2\n0 2 1\n{affine}\n1\n30 10\n1 2 4\n{affine}\n0")]
    {
        let mesh = edited("1\n1 2 4\n2\n30 10\n60 40", &periodic).unwrap();
        assert_eq!((mesh.periods.len(), mesh.periods[0].shift), (1, [2.0, 0.0, 0.0]));
    }
}

#[test]
fn binary_files_of_every_layout_are_read() {
    for (big_endian, size_width) in [(false, 8), (false, 4), (true, 8), (true, 4)] {
        let mesh = parse(&binary_square(big_endian, size_width), 1).unwrap();
        assert_eq!(mesh.boundaries, ["boundary"]);
        assert_relative_eq!(mesh.measure().boundary_areas[0], 4.0, epsilon = 1e-14);
    }
}

#[test]
fn refusals_give_the_place_and_a_hint() {
    for (from, to, problem, hint) in [
        ("$MeshFormat", "Point(1)", "not a Gmsh mesh", "NAME.geo"),
        ("2.2 0", "4 0", "at line 2, the format 4.0", "MshFileVersion"),
        ("20 1 0", "20 1,0 0", "at line 11, `1,0` stands where a number", "again"),
        ("20 1 0", "20 nan 0", "at line 11, node 20", "again"),
        ("20 1 0", "10 1 0", "at line 11, node 10 has two positions", "again"),
        ("$Nodes\n6", "$Nodes\n18446744073709551615", "at line 16, `$EndNodes`", "again"),
        ("$Elements\n7", "$Elements\n18446744073709551615", "at line 26, `$EndElements`", "again"),
        ("$EndPeriodic\n", "", "the file ends where $EndPeriodic", "cut short"),
        ("71 3", "71 38", "at line 24, the element type 38", "ElementOrder"),
        ("60 30\n", "60 31\n", "element 71 uses node 31", "again"),
        ("3 2 1 1 20 50 60 30", "2 2 1 1 20 50 60", "element 71 at (1.333333, 0.666667, 5) is a triangle", "Recombine"),
        ("3 2 1 1 20 50 60 30", "16 2 1 1 20 50 60 30 1 1 1 1", "element 71 at (1.5, 0.5, 5) is not of", "SetOrder"),
        ("20 50 60 30", "20 60 50 30", "element 71 at (1.5, 0.5, 0) is tangled", "HighOrderOptimize"),
        ("60 2 1 5", "60 2 1 6", "element 71 at (1.5, 0.5, 5.25) leaves the plane z = 5", "Physical Volume"),
        ("4 1 2 8", "4 1 2 0", "element 71 at (1.5, 1, 0) has an outer face", "Physical Curve"),
        ("8 3 50 60", "8 3 10 20", "belongs to both `8` and `side wall`", "one Physical Curve"),
        (
            "2\n30 10",
            "Affine -1 0 0 2 0 -1 0 1 0 0 1 0 0 0 0 1 2\n30 10",
            "Curve 2 at (2, 0.5, 5) is a rotated",
            "translations",
        ),
    ] {
        let error = edited(from, to).unwrap_err();
        assert!(error.problem.contains(problem) && error.hint.contains(hint), "{error:?}");
    }
    assert_eq!(parse(SQUARES.as_bytes(), 1).unwrap_err().problem, "it has 2 cells, and the limit is 1");
}

#[test]
fn incomplete_cells_reproduce_serendipity_shapes() {
    let shape = |[x, y, z]: Point| [x + x * x * y * (1.0 + z), y + x * y * y, z + x * y * z * z];
    for (dimension, given) in [(2, 8), (3, 20)] {
        let numbering = Numbering::new(dimension, 2);
        let count = 3_usize.pow(dimension as u32);
        let exact: Vec<_> = (0..count).map(|at| shape([at % 3, at / 3 % 3, at / 9].map(|i| i as f64))).collect();
        let numbers = numbering.arrange(&(0..count).map(|number| [number as f64; 3]).collect::<Vec<_>>());
        let node = |number: usize| exact[numbers.iter().position(|other| other[0] == number as f64).unwrap()];
        assert_eq!(numbering.arrange(&(0..given).map(node).collect::<Vec<_>>()), exact);
    }
}

#[test]
fn most_neighbours_are_near_each_other_in_the_list() {
    let mesh = parse(include_bytes!("../../../meshes/cylinder.msh"), 1000).unwrap();
    let gap = |(at, link): (usize, &Link)| match link {
        Link::Cell { cell, .. } => Some(cell.abs_diff(at / 4)),
        Link::Boundary(_) => None,
    };
    let mut gaps: Vec<_> = mesh.links.iter().enumerate().filter_map(gap).collect();
    gaps.sort_unstable();
    assert!(gaps[gaps.len() / 2] <= 4, "{gaps:?}");
}

#[test]
fn damaged_files_are_refused_or_give_sound_meshes() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let wavy = include_bytes!("../../../meshes/wavy-channel.msh").to_vec();
    let files = [SQUARES.into(), binary_square(false, 8), old_binary_square(), tower(2, 0.0).into(), wavy];
    for (file, trials) in files.iter().zip([5000, 5000, 5000, 2000, 200]) {
        for _ in 0..trials {
            let mut bytes = file.clone();
            let at = random.random_range(0..bytes.len());
            match random.random_range(0..5) {
                0 => bytes.truncate(at),
                1 => drop(bytes.drain(at..file.len().min(at + random.random_range(1..20)))),
                2 => drop(bytes.splice(at..at, *b"99999999999")),
                3 => bytes[at] = random.random_range(b'0'..=b'9'),
                _ => bytes[at] = random.random(),
            }
            assert!(size::read(&bytes).is_none_or(|size| size.cells < bytes.len()));
            match parse(&bytes, 1000) {
                Ok(mesh) => assert!(mesh.measure().volume > 0.0),
                Err(error) => assert!(!error.hint.is_empty()),
            }
        }
    }
}
