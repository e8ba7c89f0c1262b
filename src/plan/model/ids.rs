//! The numbers by which a model knows its parts. Each kind counts from 0.

macro_rules! ids {
    ($($(#[$comment:meta])* $name:ident,)*) => {$(
        $(#[$comment])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn at(index: usize) -> $name {
                $name(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// All that the future depends on, whether the agent can see it or not.
    StateId,
    /// In the order of declaration.
    ActionId,
    /// A set of sensors that are on while the others are off.
    ReadingId,
    /// One of the things that a state can hold.
    FactId,
    /// A set of actions that are possible together.
    ActionSetId,
    /// What is wanted of the situation that a step leads to.
    ProbeId,
}
