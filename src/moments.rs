//! Statistical moments under their names, which can still be summed and stored as plain arrays of numbers.

/// Declares a struct that holds only `f64`s. Checkpoints store it as the array after `as`, so the order of its fields
/// must not change. `bytemuck::cast_slice_mut` turns a slice of them into numbers, for sums over time or ranks.
macro_rules! moments {
    ($(#[$doc:meta])* pub struct $name:ident as $array:ty { $($fields:tt)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub struct $name { $($fields)* }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(&bytemuck::cast::<Self, $array>(*self), serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$array as serde::Deserialize>::deserialize(deserializer).map(bytemuck::cast)
            }
        }
    };
}

pub(crate) use moments;

moments! {
    /// ⟨φ⟩ and ⟨φ²⟩ of some quantity φ.
    pub struct MeanAndSquare as [f64; 2] {
        pub mean: f64,
        pub square: f64,
    }
}

moments! {
    /// The raw moments over a plane of a channel. v is normal to the walls, and u is along the flow.
    pub struct VelocityMoments as [f64; 6] {
        pub u: f64,
        pub w: f64,
        pub uu: f64,
        pub vv: f64,
        pub ww: f64,
        /// ⟨uv⟩, which includes the modelled shear stress.
        pub uv: f64,
    }
}

/// Ascending heights above a wall, for interpolating quantities that vanish on it.
pub struct WallProfile<'a> {
    pub heights: &'a [f64],
    /// The height of any opposite wall. Without one, the last value holds above the last height.
    pub far_wall: Option<f64>,
}

impl WallProfile<'_> {
    /// The linear interpolant at a height of the quantity that has `value` at each of `heights`.
    pub fn at(&self, height: f64, value: impl Fn(usize) -> f64) -> f64 {
        let above = self.heights.partition_point(|&own| own <= height);
        let lower = above.checked_sub(1).map_or((0.0, 0.0), |at| (self.heights[at], value(at)));
        let upper = self.heights.get(above).map(|&own| (own, value(above))).or(self.far_wall.map(|wall| (wall, 0.0)));
        upper.map_or(lower.1, |upper| lower.1 + (upper.1 - lower.1) * (height - lower.0) / (upper.0 - lower.0))
    }

    /// Interpolates the mean and the standard deviation, so that the mean's gradient adds no variance.
    pub fn moments_at(&self, height: f64, moments: impl Fn(usize) -> MeanAndSquare) -> MeanAndSquare {
        let mean = self.at(height, |at| moments(at).mean);
        let deviation = self.at(height, |at| (moments(at).square - moments(at).mean.powi(2)).max(0.0).sqrt());
        MeanAndSquare { mean, square: mean * mean + deviation * deviation }
    }
}
