//! Runs the binary in a temporary folder, and reads what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// Steady flow between walls at y = ±1, with a wall stress of 2ν and a bulk velocity of 2/3.
pub const POISEUILLE: &str = r#"
mesh = { size = [3, 2], origin = [0, -1], cells = [2, 3], stretch = [0, 1], periodic = ["x"], degree = 2 }
fluid.viscosity = 0.02
boundary = { ymin.kind = "wall", ymax.kind = "wall" }
forcing.body_force = [0.04, 0]
exact = { velocity = ["1 - y^2", 0], pressure = 0 }
closure.model = "none"
time = { end = 1, step = 0.02 }
"#;

/// The content of each file, by its path within a folder.
pub type Files = BTreeMap<String, Vec<u8>>;

/// The working folder of some commands.
pub struct Workspace(TempDir);

/// What a command printed.
pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Workspace {
    /// A folder that holds only `poiseuille.toml`.
    pub fn new() -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        workspace.write("poiseuille.toml", POISEUILLE);
        workspace
    }

    /// The arguments are separated by white space.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eddyline"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> Printed {
        expect(status, &mut self.command(arguments))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn files(&self, folder: &str) -> Files {
        files_in(&self.path(folder))
    }

    pub fn put(&self, folder: &str, files: &Files) {
        for (name, bytes) in files {
            let path = self.path(folder).join(name);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, bytes)).unwrap();
        }
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    pub fn result(&self, folder: &str, name: &str) -> f64 {
        self.summary(folder)["results"][name].as_f64().unwrap_or_else(|| panic!("no result {name}"))
    }

    /// A column of a CSV file that has at least one row.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let at = reader.headers().unwrap().iter().position(|column| column == name).unwrap();
        let values: Vec<_> = reader.records().map(|row| row.unwrap()[at].parse().unwrap()).collect();
        assert!(!values.is_empty(), "{file} has no rows");
        values
    }

    /// The times that a `.pvd` index lists.
    pub fn times(&self, index: &str) -> Vec<f64> {
        let text = self.read(index);
        text.split("timestep=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect()
    }
}

pub fn files_in(folder: &Path) -> Files {
    let mut files = Files::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        if path.is_dir() {
            files.extend(files_in(&path).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        } else {
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}

#[track_caller]
pub fn expect(status: i32, command: &mut Command) -> Printed {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{out}\n{err}");
    Printed { out, err }
}
