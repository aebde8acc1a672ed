//! The JSON schema of a case file, for editors. A test holds its keys to those of the reader.

use serde_json::{Map, Value, json};

use super::tables::RESULTS;

#[derive(Clone, Copy)]
enum ValueType {
    /// A number, or an expression.
    Number,
    Text,
    /// A boundary's name or number.
    Name,
    Word(&'static [&'static str]),
    List(&'static ValueType),
    OneOrList(&'static ValueType),
    Table(Keys),
    /// A table whose keys the user chooses.
    Named(&'static ValueType),
    /// A table with these keys, and a number for any result.
    Results(Keys),
}

use ValueType::{List, Name, Named, Number, OneOrList, Results, Table, Text, Word};

type Keys = &'static [(&'static str, ValueType, &'static str)];

const VECTOR: ValueType = List(&Number);

const CASE: Keys = &[
    ("version", Number, "The version of the case format"),
    ("constants", Named(&Number), "Named numbers for use in expressions"),
    ("mesh", Table(MESH), "The cells and their degree"),
    ("fluid", Table(&[("viscosity", Number, "Kinematic viscosity")]), "The fluid"),
    ("scalar", Named(&Table(SCALAR)), "Transported scalars, by name"),
    ("boundary", Named(&Table(BOUNDARY)), "A condition for each boundary, by name"),
    ("forcing", Table(FORCING), "What drives the flow"),
    ("initial", Table(INITIAL), "The start"),
    ("exact", Table(EXACT), "An exact solution, against which errors are reported"),
    ("closure", Table(CLOSURE), "The model of what the DG field does not resolve"),
    ("time", Table(TIME), "The time steps"),
    ("statistics", Table(STATISTICS), "The averages"),
    ("forces", Table(FORCES), "Drag and lift"),
    ("output", Table(OUTPUT), "What is written, and when"),
    ("solver", Table(SOLVER), "The projection and the linear solvers"),
    ("reference", Results(REFERENCE), "Published values, shown beside the results"),
];
const MESH: Keys = &[
    ("kind", Word(&["box", "periodic-hill", "cylinder", "step", "gmsh"]), "The source of the mesh"),
    ("degree", Number, "Polynomial degree, 1 to 7"),
    ("cells", VECTOR, "Cells along each axis; two entries make the case 2D"),
    ("size", VECTOR, "Lengths along the axes"),
    ("origin", VECTOR, "box: the lowest corner"),
    ("stretch", OneOrList(&Number), "The strength of the tanh clustering along each axis"),
    ("periodic", List(&Word(&["x", "y", "z"])), "The axes that wrap round"),
    ("bend", Number, "box: curves the cells, for verification"),
    ("rotation_seed", Number, "box: turns each cell at random, for verification"),
    ("centre", VECTOR, "cylinder: x and y of its axis"),
    ("diameter", Number, "cylinder: its diameter"),
    ("step_height", Number, "step: its height"),
    ("inlet_length", Number, "step: the length before it"),
    ("outlet_length", Number, "step: the length after it"),
    ("inlet_height", Number, "step: from its edge to the top"),
    ("span", Number, "step: the length along z"),
    ("file", Text, "gmsh: the .msh file, relative to the case"),
    ("scale", Number, "gmsh: a factor on every length"),
];
const SCALAR: Keys = &[
    ("diffusivity", Number, "Molecular diffusivity"),
    ("initial", Number, "The field at the start"),
    ("source", Number, "A field of gain in unit time"),
    ("buoyancy", VECTOR, "The acceleration by one unit of the scalar"),
    ("turbulent_prandtl", Number, "The eddy viscosity over the eddy diffusivity"),
];
const BOUNDARY: Keys = &[
    ("kind", Word(&["wall", "velocity", "outflow", "symmetry", "periodic"]), "The condition"),
    ("velocity", VECTOR, "Of a wall or an inflow"),
    ("turbulence", Table(TURBULENCE), "Random fluctuations on an inflow"),
    ("pressure", Number, "At an outflow"),
    ("partner", Name, "The opposite periodic side"),
    (
        "scalar",
        Named(&Table(&[("value", Number, "A given value"), ("flux", Number, "A given flux into the fluid")])),
        "By scalar",
    ),
];
const TURBULENCE: Keys =
    &[("intensity", OneOrList(&Number), "The r.m.s. of each component"), ("length", Number, "The integral length")];
const FORCING: Keys = &[
    ("bulk_velocity", Number, "Held by a uniform force along x"),
    ("body_force", VECTOR, "A field of force per unit mass"),
];
const INITIAL: Keys = &[
    ("kind", Word(&["turbulent"]), "A mean profile with random eddies"),
    ("velocity", VECTOR, "A vector field"),
    ("spectrum", List(&VECTOR), "Pairs of k and E(k), for isotropic turbulence"),
    ("from", Text, "The folder of another run"),
    ("seed", Number, "Of all random numbers"),
];
const EXACT: Keys = &[("velocity", VECTOR, "A vector field"), ("pressure", Number, "A field")];
const CLOSURE: Keys = &[
    ("model", Word(&["none", "odt", "wall-stress", "sa", "ddes", "multiscale"]), "The closure"),
    ("eddy_rate", Number, "odt: C, which scales the rate of eddies"),
    ("viscous_penalty", Number, "odt: Z, which suppresses small eddies"),
    ("largest_eddy", Number, "odt: the largest eddy, in boxes"),
    ("ensemble_mean", Number, "odt: the constant of the closure below the cells of a line with no wall"),
    ("line_cells", Number, "odt: the fewest cells of a line in a mean box"),
    ("grids", Word(&["walls", "all", "alone"]), "odt: which stacks carry lines"),
    ("deconvolution", Word(&["smooth", "multilevel"]), "odt: how box means become values on a line"),
    ("matching_height", Number, "wall-stress: where the law meets the flow"),
    ("subgrid", Word(&["none", "vreman", "wale"]), "wall-stress: an eddy viscosity"),
    ("enrichment", Word(&["none", "spalding", "van-driest", "reichardt", "sa"]), "sa, ddes, multiscale: the wall law"),
    ("enrichment_degree", Number, "Of the polynomial on the wall law, 0 or 1"),
];
const TIME: Keys = &[
    ("end", Number, "The time at which the run ends"),
    ("order", Number, "Of BDF, 1 to 3"),
    ("cfl", Number, "The Courant number of the adaptive step"),
    ("step", Number, "A fixed step"),
    ("max_steps", Number, "Stops the run after this many steps"),
    ("steady", Number, "Stops the run once its relative rate of change is below this"),
];
const STATISTICS: Keys =
    &[("start", Number, "When averaging starts"), ("bubble", Text, "The wall on which to find separation")];
const FORCES: Keys = &[
    ("boundary", OneOrList(&Name), "The body"),
    ("speed", Number, "The reference speed"),
    ("area", Number, "The reference area"),
];
const OUTPUT: Keys = &[
    ("fields_every", Number, "Time between written fields"),
    ("history_every", Number, "Steps between rows of the history"),
    ("probes", List(&VECTOR), "Points at which to record the flow"),
    ("spectra_at", VECTOR, "In a periodic cube, the times of the spectra"),
    ("checkpoint_every", Number, "Time between checkpoints"),
    ("checkpoint_minutes", Number, "The most wall-clock minutes between checkpoints"),
];
const SOLVER: Keys = &[
    ("projection", Word(&["v1", "v2", "v3a", "v3b", "v3c", "v3", "v4"]), "Krank's variant"),
    ("pressure", Word(&["auto", "multigrid", "direct"]), "The pressure's solver"),
    ("tolerance", Number, "The factor by which a solve reduces its residual"),
    ("divergence_penalty", Number, "The factor of the div-div penalty"),
];
const REFERENCE: Keys = &[
    ("source", Text, "The citation"),
    ("profiles", Table(PROFILES), "A channel's published profiles, in wall units"),
    ("stations", List(&Table(STATION)), "A hill's published profiles"),
    ("wall", Table(WALL), "The published friction along a wall"),
    ("at", List(&Results(REFERENCE_AT)), "Values that hold only for some constants"),
    (
        "spectra",
        List(&Table(&[
            ("time", Number, "One of output.spectra_at"),
            ("spectrum", List(&VECTOR), "Pairs of k and E(k)"),
        ])),
        "Measured spectra",
    ),
];
const REFERENCE_AT: Keys = &[
    ("source", Text, "The citation"),
    ("constants", Named(&Number), "The values that must match"),
    ("profiles", Table(PROFILES), "A channel's published profiles, in wall units"),
    ("stations", List(&Table(STATION)), "A hill's published profiles"),
    ("wall", Table(WALL), "The published friction along a wall"),
];
const PROFILES: Keys = &[
    ("y_plus", VECTOR, "Distances from the wall, ascending"),
    ("u_plus", VECTOR, "The mean velocity at each"),
    ("u_rms_plus", VECTOR, "The r.m.s. of u at each"),
    ("v_rms_plus", VECTOR, "The r.m.s. of v at each"),
    ("w_rms_plus", VECTOR, "The r.m.s. of w at each"),
];
const STATION: Keys =
    &[("x", Number, "The station"), ("y", VECTOR, "Heights, ascending"), ("u", VECTOR, "The mean velocity at each")];
const WALL: Keys = &[
    ("boundary", Name, "The wall"),
    ("x", VECTOR, "Positions, ascending"),
    ("cf", VECTOR, "The skin friction at each"),
];

pub fn schema() -> Value {
    let mut schema = describe(Table(CASE));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "An eddyline case".into();
    schema["required"] = json!(["mesh", "fluid", "time"]);
    schema
}

fn describe(kind: ValueType) -> Value {
    match kind {
        Number | Name => json!({ "type": ["number", "string"] }),
        Text => json!({ "type": "string" }),
        Word(words) => json!({ "enum": words }),
        List(&item) => json!({ "type": "array", "items": describe(item) }),
        OneOrList(item) => json!({ "anyOf": [describe(*item), describe(List(item))] }),
        Named(&item) => json!({ "type": "object", "additionalProperties": describe(item) }),
        Table(keys) | Results(keys) => {
            let results = RESULTS
                .iter()
                .filter(|_| matches!(kind, Results(_)))
                .map(|&name| (name, Number, "Its published value"));
            let mut properties = Map::new();
            for (name, kind, description) in keys.iter().copied().chain(results) {
                properties.entry(name).or_insert(describe(kind))["description"] = description.into();
            }
            json!({ "type": "object", "properties": properties, "additionalProperties": false })
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use miette::Diagnostic;

    use super::*;
    use crate::case::load_built_in;

    /// What the reader offers in place of this change.
    fn choices(case: &str, change: &str) -> BTreeSet<String> {
        let error = load_built_in(case, &[change.to_owned()]).unwrap_err();
        let hint = error.help().unwrap().to_string();
        hint.split_once("The choices are: ")
            .unwrap()
            .1
            .split('.')
            .next()
            .unwrap()
            .split(", ")
            .map(str::to_owned)
            .collect()
    }

    #[test]
    fn the_keys_and_words_are_those_of_the_reader() {
        let tables = [
            ("", CASE),
            ("scalar.temperature.", SCALAR),
            ("boundary.ymin.", BOUNDARY),
            ("forcing.", FORCING),
            ("initial.", INITIAL),
            ("exact.", EXACT),
            ("closure.", CLOSURE),
            ("time.", TIME),
            ("statistics.", STATISTICS),
            ("forces.", FORCES),
            ("output.", OUTPUT),
            ("solver.", SOLVER),
        ];
        let names = |keys: Keys| keys.iter().map(|key| key.0.to_owned()).collect::<BTreeSet<_>>();
        for (path, keys) in tables {
            assert_eq!(choices("heated-channel", &format!("{path}qqq=1")), names(keys), "{path}");
            for (key, kind, _) in keys {
                let Word(words) = kind else { continue };
                assert!(
                    choices("heated-channel", &format!("{path}{key}=qqq"))
                        .iter()
                        .eq(words.iter().collect::<BTreeSet<_>>()),
                    "{key}"
                );
            }
        }
        let mut of_meshes: BTreeSet<_> = ["channel", "periodic-hill", "cylinder", "step"]
            .iter()
            .flat_map(|case| choices(case, "mesh.qqq=1"))
            .collect();
        of_meshes.extend(["file", "scale"].map(str::to_owned));
        assert_eq!(of_meshes, names(MESH));
    }
}
