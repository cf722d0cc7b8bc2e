//! Lays values out in memory as C does.

use std::rc::Rc;
use vkproc_registry::{Field, Kind, Scalar, Type, Types};
use vkproc_suite::{Place, Statement, Value, to_number};

const WORD: usize = size_of::<usize>();
/// The byte that fills an output before a call, to show whether the call writes it.
pub(super) const POISON: u8 = 0xcd;

/// Bytes with as strict an alignment as C has. That of `u128` is less on 32-bit Arm.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Aligned(#[expect(dead_code, reason = "it is reached through pointers")] [u8; 16]);

/// Bytes that stay where they are, aligned for anything, which a driver may write to.
pub(crate) struct Block {
    words: Vec<Aligned>,
    address: usize,
    length: usize,
}

impl Block {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        let mut words = vec![Aligned([0; 16]); bytes.len() / size_of::<Aligned>() + 1];
        let mut block = Self {
            address: words.as_mut_ptr().expose_provenance(),
            length: bytes.len(),
            words,
        };
        block.write(0, bytes);
        block
    }

    pub(crate) fn address(&self) -> u64 {
        self.address as u64
    }

    pub(crate) fn write(&mut self, offset: usize, bytes: &[u8]) {
        // SAFETY: the words hold at least `length` bytes.
        let whole = unsafe {
            std::slice::from_raw_parts_mut(self.words.as_mut_ptr().cast::<u8>(), self.length)
        };
        whole[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: the words hold at least `length` bytes, and no call is under way.
        unsafe { std::slice::from_raw_parts(self.words.as_ptr().cast(), self.length) }
    }
}

/// 64 KiB of zeroes, aligned to their size.
pub(crate) struct Scratch(Block);

impl Scratch {
    const SIZE: usize = 1 << 16;

    pub(crate) fn new() -> Self {
        Self(Block::of(&vec![0; 2 * Self::SIZE]))
    }

    pub(crate) fn address(&self) -> u64 {
        self.0.address().next_multiple_of(Self::SIZE as u64)
    }

    pub(super) fn clear(&mut self) {
        self.0.write(
            (self.address() - self.0.address()) as usize,
            &[0; Self::SIZE],
        );
    }
}

pub(crate) fn to_bytes(number: u64, size: usize) -> Vec<u8> {
    let range = if cfg!(target_endian = "little") {
        0..size
    } else {
        8 - size..8
    };
    number.to_ne_bytes()[range].into()
}

/// The size of a type in bytes. An opaque type counts as one byte.
pub(super) fn size(of: &Type) -> usize {
    Types::builtin().layout(of).size.max(1)
}

/// A value full of this byte, but for an `sType` and a null `pNext`.
pub(crate) fn blank(of: &Type, filling: u8) -> Vec<u8> {
    let types = Types::builtin();
    let mut bytes = vec![filling; size(of)];
    if let Some(tag) = of.tag().and_then(|tag| types.constants.get(tag)) {
        bytes[..2 * WORD].fill(0);
        bytes[..4].copy_from_slice(&to_bytes(tag.value, 4));
    }
    bytes
}

/// A recipe's variables. Of two with one name, the later counts.
#[derive(Clone, Default)]
pub(crate) struct Variables(Vec<Rc<(String, Vec<u8>)>>);

impl Variables {
    pub(super) fn set(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.push(Rc::new((name.into(), bytes)));
    }

    pub(crate) fn set_number(&mut self, name: &str, type_name: &str, number: u64) {
        self.set(
            name,
            to_bytes(number, size(&Types::builtin().types[type_name])),
        );
    }

    pub(super) fn add(&mut self, others: &Self) {
        self.0.extend(others.0.iter().cloned());
    }

    fn get(&self, name: &str) -> Result<&[u8], String> {
        let variable = self.0.iter().rfind(|variable| variable.0 == name);
        variable
            .map(|variable| &variable.1[..])
            .ok_or_else(|| format!("there is no {name}"))
    }

    pub(super) fn read(&self, place: &Place) -> Result<&[u8], String> {
        let bytes = self
            .get(&place.variable)?
            .get(place.offset..place.offset.saturating_add(size(place.of)));
        bytes.ok_or_else(|| format!("there is no {}", place.path))
    }
}

/// Owns everything that the arguments of one call point to.
pub(super) struct Memory<'a> {
    variables: &'a Variables,
    blocks: Vec<Block>,
}

impl<'a> Memory<'a> {
    pub(super) fn new(variables: &'a Variables) -> Self {
        Self {
            variables,
            blocks: Vec::new(),
        }
    }

    pub(super) fn arguments(&mut self, statement: &Statement) -> Result<Vec<u64>, String> {
        let pairs = statement
            .signature
            .parameters
            .iter()
            .zip(&statement.arguments);
        pairs
            .map(|(parameter, value)| self.argument(parameter, value))
            .collect()
    }

    /// The bits that are passed for a parameter. Each output gets a new block of memory.
    fn argument(&mut self, parameter: &Field, value: &Value) -> Result<u64, String> {
        match value {
            Value::Output | Value::Count | Value::Items => {
                Ok(self.keep(&blank(Types::builtin().of(parameter), 0)))
            }
            _ => self
                .element(parameter, parameter.pointers, value)
                .map(|bytes| to_number(&bytes)),
        }
    }

    fn keep(&mut self, bytes: &[u8]) -> u64 {
        self.blocks.push(Block::of(bytes));
        self.blocks[self.blocks.len() - 1].address()
    }

    fn elements(
        &mut self,
        field: &Field,
        pointers: usize,
        values: &[Value],
    ) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        for value in values {
            bytes.extend(self.element(field, pointers, value)?);
        }
        let least = field.array.unwrap_or(0) * size(Types::builtin().of(field));
        bytes.resize(bytes.len().max(least), 0);
        Ok(bytes)
    }

    /// One value of the field's type, behind the given number of pointers.
    fn element(
        &mut self,
        field: &Field,
        pointers: usize,
        value: &Value,
    ) -> Result<Vec<u8>, String> {
        let of = Types::builtin().of(field);
        // Untyped data is given in words of 32 bits.
        let value_size = if pointers > 0 {
            WORD
        } else if of.kind == Kind::Opaque {
            4
        } else {
            size(of)
        };
        let number = match value {
            Value::Zero | Value::Output | Value::Count | Value::Items => {
                return Ok(vec![0; value_size]);
            }
            Value::Structure(of, values) => return self.structure(of, values),
            Value::Array(values) if pointers == 0 => return self.elements(field, 0, values),
            Value::Place(place) if place.of.scalar().is_none() => {
                return self.variables.read(place).map(Into::into);
            }
            Value::Array(values) => {
                let bytes = self.elements(field, pointers - 1, values)?;
                self.keep(&bytes)
            }
            Value::Text(text) => self.keep(&[text.as_bytes(), &[0]].concat()),
            Value::Integer(number) | Value::Constants(number, _) => *number,
            Value::Float(number) => number.to_bits().into(),
            Value::Place(place) => to_number(self.variables.read(place)?),
            Value::Item { list, index } => {
                let offset =
                    (to_number(self.variables.read(index)?) as usize).saturating_mul(size(list.of));
                to_number(self.variables.read(&Place {
                    offset,
                    ..list.clone()
                })?)
            }
            Value::MemoryType { bits, host_visible } => {
                let allowed = to_number(self.variables.get(if *host_visible {
                    "host_visible_types"
                } else {
                    "plain_types"
                })?);
                let bits = to_number(self.variables.read(bits)?) & allowed;
                (bits != 0)
                    .then(|| bits.trailing_zeros().into())
                    .ok_or("no memory type fits")?
            }
        };
        Ok(to_bytes(number, value_size.min(Scalar::U64.layout().size)))
    }

    fn structure(&mut self, of: &Type, values: &[Value]) -> Result<Vec<u8>, String> {
        let (offsets, layout) = Types::builtin().offsets(of);
        let mut bytes = vec![0; layout.size];
        for ((member, offset), value) in of
            .members()
            .iter()
            .zip(offsets)
            .zip(values)
            .filter(|(_, value)| !matches!(value, Value::Zero))
        {
            let element_bytes = self.element(member, member.pointers, value)?;
            // A platform's own type has no known size.
            bytes.resize(bytes.len().max(offset + element_bytes.len()), 0);
            bytes[offset..][..element_bytes.len()].copy_from_slice(&element_bytes);
        }
        Ok(bytes)
    }
}
