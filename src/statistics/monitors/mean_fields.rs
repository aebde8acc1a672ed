//! The time means of the velocity, the pressure and the scalars at every node.

use eddyline_kernels::add_scaled;

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Flow, TransportedScalar};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::results::{MeanField, RunResults};
use crate::statistics::sampling::WallLoads;

pub struct MeanFields(Vec<FieldIntegral>);

struct FieldIntegral {
    /// The field's name in the VTK file.
    name: String,
    checkpoint_name: String,
    integral: Field,
}

impl Monitor for MeanFields {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        setup.start?;
        let (space, scalars) = (&setup.flow.space, &setup.flow.settings.scalars);
        let zero = |name: &str, checkpoint_name: String, components: usize| FieldIntegral {
            name: name.to_owned(),
            checkpoint_name,
            integral: space.field(components),
        };
        let mut fields = vec![
            zero("velocity", "integral.velocity".into(), space.dimension()),
            zero("pressure", "integral.pressure".into(), 1),
        ];
        fields.extend(
            scalars.iter().map(|scalar| zero(&scalar.name, format!("integral.scalar.{}.field", scalar.name), 1)),
        );
        Some(Self(fields))
    }

    fn average(&mut self, flow: &mut Flow, _: &WallLoads, weight: f64) {
        let scalars = flow.scalars.each.iter().map(TransportedScalar::values);
        for (mean, field) in
            self.0.iter_mut().zip([flow.state.velocity(), flow.state.pressure()].into_iter().chain(scalars))
        {
            flow.space.batches.each(
                mean.integral.all(),
                #[inline(always)]
                |batch, integral, _| add_scaled(integral, weight, field.batch(batch)),
            );
        }
    }

    fn checkpoint_averages(&mut self, space: &Space, archive: &mut Archive) {
        for field in &mut self.0 {
            archive.field(&field.checkpoint_name, &space.layout.cells, &mut field.integral);
        }
    }

    fn conclude(&mut self, _: &Flow, conclusion: &mut Conclusion) {
        let RunResults { averaging_time, mean_fields, .. } = &mut conclusion.results;
        for FieldIntegral { name, mut integral, .. } in self.0.drain(..).filter(|_| *averaging_time > 0.0) {
            integral.iter_mut().for_each(|value| *value = *value / *averaging_time);
            mean_fields.push(MeanField::new(&name, 0, integral));
        }
    }
}
