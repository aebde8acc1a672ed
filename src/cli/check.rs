//! What `eddyline check` prints.

use serde_json::{Map, json};

use crate::mesh::MeshMeasures;
use crate::study::{Bytes, Run};
use crate::text::{columns, number};

/// The size, mesh quality and estimated cost of a case.
pub struct CaseOverview {
    dimension: usize,
    degree: usize,
    cells: usize,
    points: usize,
    boundaries: Vec<String>,
    measures: MeshMeasures,
    closure: String,
    time_step: f64,
    steps: f64,
    memory: Bytes,
}

impl CaseOverview {
    pub fn of(run: &Run) -> Self {
        let (case, time_step) = (run.case, run.flow.expected_step());
        let steps = (case.flow.time.end / time_step).round();
        Self {
            dimension: case.mesh.dimension,
            degree: case.degree,
            cells: case.mesh.cell_count(),
            points: run.flow.space.point_count(),
            boundaries: case.mesh.boundaries.clone(),
            measures: run.flow.space.measures.clone(),
            closure: case.closure_summary.clone(),
            time_step,
            steps: case.max_steps.map_or(steps, |limit| steps.min(limit as f64)),
            memory: run.memory,
        }
    }

    pub fn text(&self) -> String {
        let measures = &self.measures;
        let areas: Vec<_> = self.areas().map(|(name, area)| format!("{name} (area {})", number(area, 6))).collect();
        let rows = [
            ("cells", format!("{} of degree {}, in {}D", self.cells, self.degree, self.dimension)),
            ("points", self.points.to_string()),
            ("volume", number(measures.volume, 6)),
            ("boundaries", if areas.is_empty() { "none".to_owned() } else { areas.join(", ") }),
            ("shortest edge", number(measures.shortest_edge, 4)),
            ("worst aspect ratio", number(measures.worst_aspect_ratio, 4)),
            ("smallest scaled Jacobian", number(measures.smallest_scaled_jacobian, 4)),
            ("closure", self.closure.clone()),
            ("time step", format!("{}, for about {} steps", number(self.time_step, 3), number(self.steps, 2))),
            ("memory", format!("about {}", self.memory)),
        ];
        columns(&rows.map(|(label, value)| [label.to_owned(), value]))
    }

    pub fn json(&self) -> String {
        let boundaries: Map<_, _> = self.areas().map(|(name, area)| (name.clone(), json!(area))).collect();
        let overview = json!({
            "dimension": self.dimension,
            "degree": self.degree,
            "cells": self.cells,
            "points": self.points,
            "volume": self.measures.volume,
            "boundaries": boundaries,
            "shortest_edge": self.measures.shortest_edge,
            "worst_aspect_ratio": self.measures.worst_aspect_ratio,
            "smallest_scaled_jacobian": self.measures.smallest_scaled_jacobian,
            "time_step": self.time_step,
            "steps": self.steps as u64,
            "memory_bytes": self.memory.0,
        });
        format!("{overview:#}\n")
    }

    /// Each boundary's name and area.
    fn areas(&self) -> impl Iterator<Item = (&String, f64)> {
        self.boundaries.iter().zip(self.measures.boundary_areas.iter().copied())
    }
}
