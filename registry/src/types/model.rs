//! Types as plain values, and how C lays them out on this machine.

use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scalar {
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// An integer as wide as a pointer.
    Word,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Kind {
    Scalar(Scalar),
    Handle {
        is_dispatchable: bool,
    },
    Structure {
        members: Vec<Field>,
        is_union: bool,
        /// The constant for the structure's `sType`.
        tag: Option<String>,
        /// For a structure of features: the extensions and versions that have it.
        features_of: Vec<String>,
    },
    /// `void`, and what only a platform's or a codec's header defines.
    Opaque,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Type {
    pub name: String,
    pub kind: Kind,
    /// Every header since Vulkan 1.3 defines the type.
    pub is_common: bool,
}

/// A parameter or a member.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Field {
    pub name: String,
    pub type_name: String,
    pub pointers: usize,
    pub is_const: bool,
    pub is_optional: bool,
    /// The elements of a fixed array. As a parameter, such an array is a pointer too.
    pub array: Option<usize>,
    /// The field that counts this field's elements.
    pub length: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Signature {
    pub name: String,
    pub returns: String,
    /// The values of `VkResult` that the specification lists as the command's success codes.
    pub successes: Vec<i32>,
    pub errors: Vec<i32>,
    /// The queue flags of which the command's queue needs one. Zero for a command that needs none.
    pub queues: u32,
    pub parameters: Vec<Field>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Constant {
    pub value: u64,
    /// Every header since Vulkan 1.3 defines the command.
    pub is_common: bool,
}

/// The types, constants and signatures, each under its canonical name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Types {
    pub types: BTreeMap<String, Type>,
    pub signatures: BTreeMap<String, Signature>,
    pub constants: BTreeMap<String, Constant>,
    /// The name of each value of `VkResult`.
    pub results: BTreeMap<i32, String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub size: usize,
    pub align: usize,
}

impl Scalar {
    pub fn layout(self) -> Layout {
        let (size, align) = match self {
            Self::U8 => (1, 1),
            Self::U16 => (2, 2),
            Self::U32 | Self::F32 => (4, 4),
            Self::U64 | Self::F64 => (8, align_of::<u64>()),
            Self::Word => (size_of::<usize>(), align_of::<usize>()),
        };
        Layout { size, align }
    }
}

impl Type {
    /// How a value of the type is passed in a call. `None` for a structure.
    pub fn scalar(&self) -> Option<Scalar> {
        match self.kind {
            Kind::Scalar(scalar) => Some(scalar),
            Kind::Handle {
                is_dispatchable: true,
            } => Some(Scalar::Word),
            Kind::Handle { .. } => Some(Scalar::U64),
            Kind::Structure { .. } | Kind::Opaque => None,
        }
    }

    pub fn members(&self) -> &[Field] {
        match &self.kind {
            Kind::Structure { members, .. } => members,
            _ => &[],
        }
    }

    pub fn tag(&self) -> Option<&str> {
        match &self.kind {
            Kind::Structure { tag, .. } => tag.as_deref(),
            _ => None,
        }
    }

    pub fn is_handle(&self) -> bool {
        matches!(self.kind, Kind::Handle { .. })
    }
}

impl Types {
    /// The type of a field. The table holds the type of each of its fields.
    pub fn of(&self, field: &Field) -> &Type {
        &self.types[&field.type_name]
    }

    pub fn layout(&self, of: &Type) -> Layout {
        match of.scalar() {
            Some(scalar) => scalar.layout(),
            None => self.offsets(of).1,
        }
    }

    /// The offset of each member, and the layout of the whole.
    pub fn offsets(&self, of: &Type) -> (Vec<usize>, Layout) {
        let is_union = matches!(of.kind, Kind::Structure { is_union: true, .. });
        let (mut end, mut align) = (0usize, 1);
        let offsets = of.members().iter().map(|member| {
            let element = self.element_layout(member);
            let offset = if is_union {
                0
            } else {
                end.next_multiple_of(element.align)
            };
            end = end.max(offset + element.size * member.array.unwrap_or(1));
            align = align.max(element.align);
            offset
        });
        let offsets = offsets.collect();
        (
            offsets,
            Layout {
                size: end.next_multiple_of(align),
                align,
            },
        )
    }

    /// The layout of the member itself, or of one element of its fixed array.
    pub fn element_layout(&self, member: &Field) -> Layout {
        match member.pointers {
            0 => self.layout(self.of(member)),
            _ => Scalar::Word.layout(),
        }
    }

    /// How the result and the parameters are passed. `None` if a parameter is of a foreign type.
    pub fn passing(&self, signature: &Signature) -> Option<(Option<Scalar>, Vec<Scalar>)> {
        let passed = |parameter: &Field| match parameter.pointers {
            // Narrow integers are widened by the caller.
            0 => self
                .of(parameter)
                .scalar()
                .map(|scalar| scalar.max(Scalar::U32)),
            _ => Some(Scalar::Word),
        };
        let parameters = signature
            .parameters
            .iter()
            .map(passed)
            .collect::<Option<_>>()?;
        Some((self.types[&signature.returns].scalar(), parameters))
    }
}
