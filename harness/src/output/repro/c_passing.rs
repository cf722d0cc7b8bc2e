//! A command as the calling convention sees it, so that no header has to know it.

use vkproc_registry::{Scalar, Signature, Types};

/// How a routed command takes its arguments, which the program names `a0`, `a1` and so on.
pub(super) struct Passing {
    pub signature: &'static Signature,
    pub returns: Option<Scalar>,
    pub scalars: Vec<Scalar>,
}

pub(super) fn c_type(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::F32 => "float",
        Scalar::U64 | Scalar::F64 => "uint64_t",
        Scalar::Word => "size_t",
        Scalar::U8 | Scalar::U16 | Scalar::U32 => "uint32_t",
    }
}

impl Passing {
    pub(super) fn of(canonical: &str) -> Option<Self> {
        let signature = Types::builtin().signatures.get(canonical)?;
        let (returns, scalars) = Types::builtin().passing(signature)?;
        Some(Self {
            signature,
            returns,
            scalars,
        })
    }

    /// What comes before the body of a function that takes the command's place.
    pub(super) fn head(&self, function: &str) -> String {
        let parameters = self.each(|index, of| format!("{of} a{index}"));
        format!("{} VKAPI_CALL {function}({parameters})", self.returned())
    }

    pub(super) fn each(&self, spell: impl Fn(usize, &str) -> String) -> String {
        let all = self.scalars.iter().enumerate();
        Vec::from_iter(all.map(|(index, &scalar)| spell(index, c_type(scalar)))).join(", ")
    }

    pub(super) fn returned(&self) -> &'static str {
        self.returns.map_or("uint32_t", c_type)
    }

    pub(super) fn call_through(&self, pointer: &str) -> String {
        let (types, arguments) = (
            self.each(|_, of| of.into()),
            self.each(|index, _| format!("a{index}")),
        );
        format!(
            "(({} (VKAPI_PTR *)({types})){pointer})({arguments})",
            self.returned()
        )
    }
}
