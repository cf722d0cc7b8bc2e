//! A recipe with every argument filled in. A worker runs it, and a reproducer spells it in C.

use crate::Feature;
use vkproc_registry::{Field, Signature, Type, Types, Version};

/// The variables that exist before any recipe runs, with their types.
pub const GIVEN: [(&str, &str); 13] = [
    ("instance", "VkInstance"),
    ("physical_device", "VkPhysicalDevice"),
    ("device", "VkDevice"),
    // These five are of the device's first queue, or of each in turn.
    ("family", "uint32_t"),
    ("queue_flags", "uint32_t"),
    ("timestamp_bits", "uint32_t"),
    ("queue_index", "uint32_t"),
    ("queue_creation_flags", "uint32_t"),
    // A bit for each memory type that needs no feature and no special use, and for those that are also host-visible and coherent.
    ("plain_types", "uint32_t"),
    ("host_visible_types", "uint32_t"),
    // The address of 64 KiB of zeroes, aligned to their size.
    ("scratch", "size_t"),
    // The addresses of callbacks that return false, for a debug messenger and for a debug report.
    ("messenger_callback", "size_t"),
    ("report_callback", "size_t"),
];

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    pub of: &'static Type,
}

/// A variable, or a member of it.
#[derive(Debug, Clone)]
pub struct Place {
    pub variable: String,
    /// The place, as C spells it.
    pub path: String,
    pub offset: usize,
    pub of: &'static Type,
}

#[derive(Debug, Clone)]
pub enum Value {
    /// Zero, null, or a structure of them.
    Zero,
    Integer(u64),
    /// Constants joined by a bitwise or.
    Constants(u64, Vec<String>),
    Float(f32),
    Text(String),
    Place(Place),
    /// The first memory type that the mask `bits` allows.
    MemoryType {
        bits: Place,
        host_visible: bool,
    },
    /// One of the handles that an enumeration gave.
    Item {
        list: Place,
        index: Place,
    },
    /// A value for each member.
    Structure(&'static Type, Vec<Value>),
    /// Elements behind a pointer, or in a fixed array.
    Array(Vec<Value>),
    /// The address of the statement's variable.
    Output,
    /// The count of an enumeration.
    Count,
    /// The array of an enumeration.
    Items,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The recipe tests this command, once through each pointer and alias.
    Subject,
    Helper,
    /// The statement uses the subject's output through the instance's pointer. A death in it is charged to the subject.
    Proof,
}

#[derive(Debug, Clone)]
pub struct Statement {
    pub signature: &'static Signature,
    pub arguments: Vec<Value>,
    /// What the call writes or returns. Of an enumeration, the first item.
    pub output: Option<Variable>,
    /// The value that the call must write or return.
    pub gives: Option<Value>,
    pub role: Role,
    /// The statement destroys something, and so runs even if the recipe was cut short.
    pub is_cleanup: bool,
    /// The statement's output depends on nothing that is made anew for each call.
    pub is_comparable: bool,
}

#[derive(Debug, Clone)]
pub enum Instruction {
    Call(Statement),
    /// The recipe applies only if the place has one of these bits.
    When(Place, Value),
    /// The recipe applies only if the place has none of these bits.
    Unless(Place, Value),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Need {
    Version(Version),
    Extension(String),
    Feature(Feature),
    /// This extension must be off.
    Without(String),
    /// The driver must be the reference driver, since a wrong handle in the call would corrupt the memory of any other.
    ReferenceDriver,
}

/// A recipe for calls, or for one object of the scene.
#[derive(Debug, Clone, Default)]
pub struct Recipe {
    pub instructions: Vec<Instruction>,
    /// The objects that the recipe uses, as indices into `Recipes::objects`, in the order of their creation.
    pub objects: Vec<usize>,
    /// A stack that gets this recipe wrong corrupts memory, and would die later in an innocent step.
    pub is_hazardous: bool,
    /// The recipe is run once for each queue of the device.
    pub is_on_each_queue: bool,
    /// What the recipe and its objects need. One need of each list must hold.
    pub(crate) needs: Vec<Vec<Need>>,
}

/// What a parameter writes.
pub(super) fn written_type(parameter: &Field) -> &'static Type {
    let is_address = parameter.pointers > 1;
    &Types::builtin().types[if is_address {
        "size_t"
    } else {
        &parameter.type_name
    }]
}

impl Variable {
    pub(super) fn new((name, type_name): (&str, &str)) -> Self {
        Self {
            name: name.into(),
            of: &Types::builtin().types[type_name],
        }
    }

    pub(super) fn place(&self) -> Place {
        Place {
            variable: self.name.clone(),
            path: self.name.clone(),
            offset: 0,
            of: self.of,
        }
    }
}

impl Recipe {
    /// The recipe's calls, with their indices among the instructions.
    pub fn statements(&self) -> impl Iterator<Item = (usize, &Statement)> {
        self.instructions
            .iter()
            .enumerate()
            .filter_map(|(index, instruction)| match instruction {
                Instruction::Call(statement) => Some((index, statement)),
                Instruction::When(..) | Instruction::Unless(..) => None,
            })
    }
}

impl Statement {
    pub fn name(&self) -> &'static str {
        &self.signature.name
    }

    /// Whether two statements call one command on the same variables.
    pub(super) fn is_same_call(&self, other: &Self) -> bool {
        let variables = |call: &Self| {
            let places = call.arguments.iter().flat_map(Value::places);
            Vec::from_iter(places.map(|place| place.variable.clone()))
        };
        self.name() == other.name() && variables(self) == variables(other)
    }

    /// Whether the call gives a queue or a command buffer, which begins with a word of the loader's.
    pub fn gives_child_of_device(&self) -> bool {
        let mut outputs = self.output.iter();
        outputs.any(|output| matches!(output.of.name.as_str(), "VkQueue" | "VkCommandBuffer"))
    }

    pub fn is_enumeration(&self) -> bool {
        self.arguments
            .iter()
            .any(|argument| matches!(argument, Value::Count))
    }
}

impl Value {
    pub fn places(&self) -> Vec<&Place> {
        match self {
            Self::Place(place) | Self::MemoryType { bits: place, .. } => vec![place],
            Self::Item { list, index } => vec![list, index],
            Self::Structure(_, values) | Self::Array(values) => {
                values.iter().flat_map(Self::places).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The number that a literal stands for.
    pub fn number(&self) -> Option<u64> {
        match self {
            Self::Zero => Some(0),
            Self::Integer(number) | Self::Constants(number, _) => Some(*number),
            _ => None,
        }
    }
}
