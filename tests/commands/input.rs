//! Files as people save them.

use std::fs;

use crate::harness::{POISEUILLE, Workspace, expect};

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_case_gives_the_same_run_however_it_was_saved() {
    let space = Workspace::new();
    let run = |file: &str| {
        expect(0, space.command("run --overwrite --out run --set time.max_steps=3").arg(file));
        space.summary("run")["results"].clone()
    };
    let clean = run("poiseuille.toml");
    assert!(clean["kinetic_energy"].as_f64().unwrap() > 0.0);
    fs::create_dir(space.path("my cases")).unwrap();
    let windows = POISEUILLE.replace('\n', "\r\n");
    for bytes in [
        format!("\u{feff}{windows}").into_bytes(),
        utf16(&windows),
        [b"# 20 \xb0C", windows.as_bytes()].concat(),
        POISEUILLE.replace("wall", "Wall").replace("none", "NONE").replace("\"x\"", "\"X\"").into_bytes(),
    ] {
        fs::write(space.path("my cases/plane flow.toml"), bytes).unwrap();
        assert_eq!(run("my cases/plane flow.toml"), clean);
    }
}

#[test]
fn a_mesh_is_the_same_however_it_was_saved() {
    let space = Workspace::new();
    let mesh = include_str!("../../meshes/wavy-channel.msh");
    space.write("case.toml", include_str!("../../meshes/wavy-channel.toml"));
    let check = |bytes: &[u8]| {
        fs::write(space.path("wavy-channel.msh"), bytes).unwrap();
        space.expect(0, "check case.toml --json").out
    };
    let clean = check(mesh.as_bytes());
    for bytes in [utf16(&mesh.replace('\n', "\r\n")), mesh.replace('\n', "\r").into_bytes()] {
        assert_eq!(check(&bytes), clean);
    }
}
