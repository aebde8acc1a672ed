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
    /// The raw moments over a plane of a channel. v is normal to the walls, and u is the first of the other two.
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
