//! Follows each object that is created beneath the layer, to see that it is destroyed there once.

use super::behaviour::{chain_end, note_breach};
use super::state::host;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use vkproc_registry::{Registry, Signature, Types};
use vkproc_suite::{Breach, created_parameter, destroyed_parameter};

/// The type and the bits of a handle.
type Handle = (&'static str, u64);

struct Objects {
    /// How many live objects have each handle. A driver may give one handle for equal objects.
    alive: BTreeMap<Handle, usize>,
    /// The instances and devices that were destroyed, as long as no new one has their address.
    destroyed: Vec<Handle>,
    made_in_call: Vec<Handle>,
    /// For each creation of the application, the objects that were made beneath the layer. Some may be for the layer
    /// itself.
    of_application: Vec<Vec<Handle>>,
    /// For each type, the command with which the application has destroyed one, and how often.
    destructions: BTreeMap<&'static str, (&'static str, usize)>,
}

fn objects() -> MutexGuard<'static, Objects> {
    static OBJECTS: Mutex<Objects> = Mutex::new(Objects {
        alive: BTreeMap::new(),
        destroyed: Vec::new(),
        made_in_call: Vec::new(),
        of_application: Vec::new(),
        destructions: BTreeMap::new(),
    });
    OBJECTS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn note_object(type_name: &'static str, handle: u64) {
    if chain_end().is_some() && handle != 0 {
        let mut objects = objects();
        *objects.alive.entry((type_name, handle)).or_default() += 1;
        objects
            .destroyed
            .retain(|gone| *gone != (type_name, handle));
        objects.made_in_call.push((type_name, handle));
    }
}

/// # Safety
/// The call has just succeeded with these arguments.
pub(super) unsafe fn note_created(signature: &'static Signature, arguments: &[u64]) {
    let Some(index) = created_parameter(signature) else {
        return;
    };
    let output = &signature.parameters[index];
    let mut parameters = signature.parameters.iter();
    let count = parameters
        .position(|count| output.length.as_ref() == Some(&count.name))
        .map_or(1, |count| arguments[count] as usize);
    let size = Types::builtin().layout(Types::builtin().of(output)).size;
    // SAFETY: the call has written that many handles.
    let bytes =
        unsafe { std::slice::from_raw_parts(arguments[index] as usize as *const u8, count * size) };
    for handle in bytes.chunks(size) {
        note_object(&output.type_name, vkproc_suite::to_number(handle));
    }
}

/// Whether the instance or device is still alive. If it is not, the breach is noted.
pub(super) fn is_not_destroyed(command: &str, type_name: &str, handle: u64) -> bool {
    let is_destroyed = objects().destroyed.contains(&(type_name, handle));
    if is_destroyed {
        note_breach(command, Breach::PassedDestroyed);
    }
    !is_destroyed
}

/// Whether the call may reach the driver, which it may not with a handle that is not alive.
pub(super) fn may_pass(command: &str, signature: &'static Signature, arguments: &[u64]) -> bool {
    let destroyed = destroyed_parameter(signature).filter(|&index| arguments[index] != 0);
    if destroyed != Some(0)
        && !is_not_destroyed(command, &signature.parameters[0].type_name, arguments[0])
    {
        return false;
    }
    let Some(index) = destroyed else { return true };
    let handle = (
        signature.parameters[index].type_name.as_str(),
        arguments[index],
    );
    let mut objects = objects();
    let Some(count @ 1..) = objects.alive.get_mut(&handle) else {
        drop(objects);
        note_breach(command, Breach::DestroyedUnknown);
        return false;
    };
    *count -= 1;
    objects.destroyed.extend((index == 0).then_some(handle));
    true
}

pub(super) fn begin_call() {
    objects().made_in_call.clear();
}

/// Notes what was made, after a call of the application that did not fail. `name` is the one that it was called by.
pub(super) fn end_call(name: &str, signature: &'static Signature) {
    let Some(index) = created_parameter(signature) else {
        return;
    };
    let mut made = std::mem::take(&mut objects().made_in_call);
    made.retain(|(type_name, _)| *type_name == signature.parameters[index].type_name);
    match made.is_empty() {
        true if !is_supplied(&signature.name) => note_breach(name, Breach::KeptCreation),
        true => {}
        false => objects().of_application.push(made),
    }
}

/// Whether a layer's manifest lists an extension that provides the command under any name.
fn is_supplied(command: &str) -> bool {
    let registry = Registry::builtin();
    let mut providers = registry
        .names_of(command)
        .flat_map(|alias| &alias.providers);
    providers.any(|provider| {
        let extension = &registry.extensions()[provider.extension].name;
        let mut supplies = host().layers.iter().map(|(layer, _)| &layer.supplies);
        supplies.any(|supplies| {
            supplies.instance.contains_key(extension) || supplies.device.contains_key(extension)
        })
    })
}

/// Notes that the application has destroyed an object with this command. A layer may put its call off until the
/// instance is destroyed.
pub(crate) fn note_destruction(command: &str) {
    let signature = chain_end().and_then(|_| Types::builtin().signatures.get(command));
    let Some((signature, index)) = signature.zip(signature.and_then(destroyed_parameter)) else {
        return;
    };
    let mut objects = objects();
    objects
        .destructions
        .entry(&signature.parameters[index].type_name)
        .or_insert((&signature.name, 0))
        .1 += 1;
    if command != "vkDestroyInstance" {
        return;
    }
    let (creations, destructions) = (
        std::mem::take(&mut objects.of_application),
        std::mem::take(&mut objects.destructions),
    );
    let has_arrived = |made: &&Vec<Handle>| made.iter().any(|handle| objects.alive[handle] == 0);
    let kept = Vec::from_iter(destructions.into_iter().filter(|(type_name, (_, count))| {
        let of_type = creations.iter().filter(|made| made[0].0 == *type_name);
        of_type.clone().filter(has_arrived).count() < of_type.count().min(*count)
    }));
    drop(objects);
    for (_, (command, _)) in kept {
        note_breach(command, Breach::KeptObject);
    }
}
