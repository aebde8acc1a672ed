use std::f64::consts::{E, PI};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn field(text: &str) -> Result<Function, ParseError> {
    let constants = "[constants]\nre_bulk = 2\neps = 3\ne1 = 5\nsinus = 7\ntau = 11\nE = 13\nstep = 17";
    let document: toml_edit::DocumentMut = constants.parse().unwrap();
    compile(text, &Constants::read(&document).unwrap(), Scope::Field)
}

#[test]
fn expressions_mean_what_they_do_on_paper() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("-2**2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("12/x*2", 8.0),
        ("12/-x/2", -2.0),
        ("10-x-y", 3.0),
        ("1e-3 + .5E+1", 5.001),
        ("1/3", 1.0 / 3.0),
        ("re_bulk*eps*e1*sinus*tau*E", 30030.0),
        ("step*step(x) + step(-x)", 17.0),
        ("atan2(1, 0) + cos(pi)", PI / 2.0 - 1.0),
        ("log(exp(2)) + ln(1) + log10(1000) + exp(1)", 5.0 + E),
        ("min(x, y) - max(z, t) + floor(1.5) + ceil(1.5) + sign(0) + sign(-x)", -1.0),
        ("if(x + 1 < y, sqrt(-1), abs(-t))", 6.0),
        ("(x <= 3) + (x >= 4) + (y == 4) + (y != 4) + (t > z)", 3.0),
    ] {
        let value = field(text).unwrap().at([3.0, 4.0, 5.0], 6.0);
        assert!((value - expected).abs() < 1e-14, "{text} gave {value}");
    }
}

#[test]
fn the_variables_decide_the_kind() {
    assert!(matches!(field("sin(pi*eps)"), Ok(Function::Constant(_))));
    assert!(matches!(field("tan(z)"), Ok(Function::Steady(_))));
    assert!(matches!(field("if(x, 1, t)"), Ok(Function::Unsteady(_))));
}

#[test]
fn a_parse_error_points_at_its_cause() {
    for (text, culprit) in
        [("2pi", "pi"), ("1+sni(x)", "sni"), ("0,5", ","), ("0<x<1", "<"), ("min(1)", "min"), ("x²", "²")]
    {
        assert_eq!(&text[field(text).unwrap_err().span], culprit);
    }
}

#[test]
fn length_and_depth_are_limited() {
    assert!(field(&"(".repeat(4000)).unwrap_err().problem.contains("nested"));
    assert!(field(&"-".repeat(4000)).unwrap_err().problem.contains("nested"));
    assert!(field(&"1".repeat(MAX_LENGTH + 1)).unwrap_err().problem.contains("longer"));
    let longest = "x+".repeat(MAX_LENGTH / 2 - 1) + "x";
    assert_eq!(field(&longest).unwrap().at([1.0; 3], 0.0), (MAX_LENGTH / 2) as f64);
}

#[test]
fn a_mutated_expression_has_a_value_or_an_error_within_it() {
    let alphabet: Vec<_> = "()+-*/^<>=!,._ 019eEtxπ²−\u{a0}\0".chars().collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..5000 {
        let mut text: Vec<_> = "if(x <= 1.5e-3, -sin(pi*y)**2, atan2(eps, t)/(1 + z^-2))".chars().collect();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..text.len());
            let end = text.len().min(start + random.random_range(0..4));
            text.splice(start..end, [alphabet[random.random_range(0..alphabet.len())]]);
        }
        let text = String::from_iter(text);
        match field(&text) {
            Ok(function) => accepted += usize::from(function.at([1.0, 2.0, 3.0], 4.0).is_finite()),
            Err(error) => assert!(text.get(error.span).is_some() && !error.hint.is_empty(), "{text}"),
        }
    }
    assert!(accepted > 50, "{accepted}");
}
