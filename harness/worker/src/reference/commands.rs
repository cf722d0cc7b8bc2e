//! Checks the handles of a call, and does what the few commands do that have any effect.

use super::state::{Call, DRIVERS, Enabled, abort_for, optional_pointer, required_pointer, state};
use super::{outputs, outside_world};
use crate::witness;
use ash::vk;
use std::ffi::{CStr, c_char};
use std::sync::Arc;
use std::time::Duration;
use vkproc_registry::{Signature, Types, Version};
use vkproc_suite::{Extensions, Received, Witness, wrapped_handles};

/// Runs one call. `driver` is the driver whose function was called, where that can be told.
///
/// # Safety
/// The arguments are valid for the command, but for its handles.
pub(super) unsafe fn run(
    driver: Option<usize>,
    signature: &'static Signature,
    arguments: &[u64],
) -> u64 {
    let object = state()
        .objects
        .get(&arguments[0])
        .cloned()
        .unwrap_or_default();
    let number = driver.unwrap_or(object.driver);
    let Some(driver) = DRIVERS[number].get() else {
        return 0;
    };
    let call = Call {
        number,
        driver,
        signature,
        arguments,
        object,
    };
    // SAFETY: the caller vouches for the arguments.
    let foreign_handle = unsafe { foreign_handle(&call) };
    let told = state().recording.as_mut().map(|(result, received)| {
        received.push(Received {
            command: signature.name.clone(),
            arguments: arguments.into(),
            foreign_handle: foreign_handle.clone(),
        });
        *result
    });
    // Of a routed call only the handles are real. The loader needs those that it gives out, and may ask what the device has.
    let gives_handles = signature.parameters.last().is_some_and(|last| {
        !last.is_const && last.pointers > 0 && Types::builtin().of(last).is_handle()
    });
    let is_asked_by_loader = [
        "vkGetPhysicalDeviceProperties",
        "vkEnumerateDeviceExtensionProperties",
    ]
    .contains(&signature.name.as_str());
    match (told, foreign_handle) {
        (Some(result), None) if result == 0 && gives_handles || is_asked_by_loader => {
            // SAFETY: the outputs of a routed call are real too.
            unsafe { outputs::write(&call) };
            0
        }
        (Some(result), _) => result,
        (None, Some(handle)) => {
            let command = signature.name.clone();
            let is_loaders = handle == "VkSurfaceKHR"
                && !driver
                    .instance_extensions
                    .contains_key("VK_EXT_headless_surface")
                && !state().objects.contains_key(&call.argument("surface"));
            witness::note(if is_loaders {
                Witness::LoadersSurface { command }
            } else {
                Witness::ForeignHandle { command, handle }
            });
            // SAFETY: the caller vouches for the outputs.
            unsafe { outputs::write(&call) }
        }
        (None, None) => {
            let described = driver.description.results.get(&signature.name).copied();
            // SAFETY: the caller vouches for the arguments.
            unsafe {
                let instead = described.or_else(|| Some(outside_world::interfere(&call)?.0));
                instead.map_or_else(|| perform(&call), |result| (result as u32).into())
            }
        }
    }
}

/// The type of the first handle that should be this driver's, and is not.
unsafe fn foreign_handle(call: &Call) -> Option<String> {
    let state = state();
    let foreign = wrapped_handles(call.signature).into_iter().find(|wrapped| {
        let argument = call.arguments[wrapped.parameter];
        let handle = match wrapped.offset {
            // SAFETY: the caller vouches for the structure.
            Some(offset) if argument != 0 => unsafe {
                ((argument as usize + offset) as *const u64).read_unaligned()
            },
            _ => argument,
        };
        let is_of_driver = state.objects.get(&handle).is_some_and(|object| {
            object.driver == call.number && object.type_name == wrapped.field.type_name
        });
        // Only a driver with this extension can be asked about a null surface.
        let takes_null = call.signature.name.starts_with("vkDestroy")
            || call
                .driver
                .instance_extensions
                .contains_key("VK_GOOGLE_surfaceless_query");
        !(is_of_driver
            || handle == 0 && wrapped.field.is_optional && takes_null && state.recording.is_none())
    });
    // SAFETY: the caller vouches for the structure.
    let named = unsafe { named_object(call) }.filter(|_| state.recording.is_none());
    let named = named.filter(|(handle, _)| {
        state
            .objects
            .get(handle)
            .is_none_or(|object| object.driver != call.number)
    });
    let named = named.map(|(_, object_type)| format!("handle of VkObjectType {object_type}"));
    foreign
        .map(|wrapped| wrapped.field.type_name.clone())
        .or(named)
}

/// The handle and the type of the object that a call gives a name or a tag.
unsafe fn named_object(call: &Call) -> Option<(u64, i32)> {
    let names = call.signature.name.starts_with("vkSetDebugUtilsObject")
        || call.signature.name.starts_with("vkDebugMarkerSetObject");
    // SAFETY: the structures of these four commands begin alike.
    let info = names.then(|| unsafe {
        &*required_pointer::<vk::DebugUtilsObjectNameInfoEXT>(call.arguments[1])
    })?;
    // A swapchain's images are not in the driver's table.
    (info.object_type != vk::ObjectType::IMAGE)
        .then_some((info.object_handle, info.object_type.as_raw()))
}

/// Whether the argument names a layer. An empty name stands for none.
unsafe fn names_layer(call: &Call) -> bool {
    // SAFETY: the caller vouches for the string.
    optional_pointer::<u8>(call.argument("pLayerName")).is_some_and(|name| unsafe { *name } != 0)
}

fn code(result: vk::Result) -> u64 {
    (result.as_raw() as u32).into()
}

unsafe fn perform(call: &Call) -> u64 {
    let set = |handle: &str, value: u64| {
        state()
            .objects
            .get_mut(&call.argument(handle))
            .map_or(0, |object| {
                object.value = value;
                0
            })
    };
    let get = |handle: &str| {
        state()
            .objects
            .get(&call.argument(handle))
            .map_or(0, |object| object.value)
    };
    // SAFETY: the caller vouches for the arguments, and each arm reads them as its command declares them.
    unsafe {
        match call.signature.name.as_str() {
            "vkCreateInstance" => create_instance(call),
            "vkCreateDevice" => create_device(call),
            "vkEnumerateInstanceExtensionProperties" | "vkEnumerateDeviceExtensionProperties"
                if names_layer(call) =>
            {
                abort_for("it was asked for the extensions of a layer (LDP_LOADER_12)")
            }
            "vkGetDeviceQueue" => {
                let [family, index] =
                    ["queueFamilyIndex", "queueIndex"].map(|name| call.argument(name) as u32);
                get_queue(call, queue_key(Default::default(), family, index))
            }
            "vkGetDeviceQueue2" => {
                let info = &*required_pointer::<vk::DeviceQueueInfo2>(call.argument("pQueueInfo"));
                get_queue(
                    call,
                    queue_key(info.flags, info.queue_family_index, info.queue_index),
                )
            }
            "vkSetEvent" => set("event", 1),
            "vkResetEvent" => set("event", 0),
            "vkGetEventStatus" => code(if get("event") == 1 {
                vk::Result::EVENT_SET
            } else {
                vk::Result::EVENT_RESET
            }),
            "vkSetPrivateData" => set("privateDataSlot", call.argument("data")),
            "vkGetPrivateData" => {
                *required_pointer::<u64>(call.argument("pData")) = get("privateDataSlot");
                0
            }
            "vkGetBufferDeviceAddress" => vk::Handle::as_raw(
                (*required_pointer::<vk::BufferDeviceAddressInfo>(call.argument("pInfo"))).buffer,
            ),
            name if name.starts_with("vkDestroy") => {
                let destroyed = call
                    .signature
                    .parameters
                    .iter()
                    .rposition(|parameter| Types::builtin().of(parameter).is_handle());
                destroyed.and_then(|index| state().objects.remove(&call.arguments[index]));
                0
            }
            _ => outputs::write(call),
        }
    }
}

/// What a creation enables. `None` if it asks for an extension that is not offered.
unsafe fn enabling(
    parent: &Enabled,
    offered: &Extensions,
    names: *const *const c_char,
    count: u32,
) -> Option<Enabled> {
    let mut enabled = parent.clone();
    for index in 0..count as usize {
        let names = required_pointer::<*const c_char>(names as u64);
        // SAFETY: the caller vouches for that many C strings.
        let name = unsafe { CStr::from_ptr(*names.add(index)) }.to_string_lossy();
        enabled
            .extensions
            .insert(offered.get_key_value(&*name)?.0.clone());
    }
    Some(enabled)
}

/// Creates a dispatchable object with a child for each of these values, and takes the time that the description says.
unsafe fn create(
    call: &Call,
    enabled: Option<Enabled>,
    [of_parent, of_children]: [&str; 2],
    children: Vec<u64>,
    milliseconds: u64,
) -> u64 {
    let Some(enabled) = enabled.map(Arc::new) else {
        return code(vk::Result::ERROR_EXTENSION_NOT_PRESENT);
    };
    if milliseconds > 0 {
        let _lock = std::fs::File::open(&call.driver.path).inspect(|file| _ = file.lock());
        std::thread::sleep(Duration::from_millis(milliseconds));
    }
    let make = |type_name: &str| call.create(&Types::builtin().types[type_name], &enabled);
    let make_child = |value| {
        let child = make(of_children);
        state().objects.entry(child).or_default().value = value;
        child
    };
    let (handle, children) = (
        make(of_parent),
        children.into_iter().map(make_child).collect(),
    );
    state().objects.entry(handle).or_default().children = children;
    // SAFETY: the last parameter of both commands is where the handle goes.
    unsafe {
        *required_pointer::<usize>(call.arguments[call.arguments.len() - 1]) = handle as usize
    };
    0
}

unsafe fn create_instance(call: &Call) -> u64 {
    let description = &call.driver.description;
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let info = &*required_pointer::<vk::InstanceCreateInfo>(call.argument("pCreateInfo"));
        let requested = Version::from_packed(
            optional_pointer::<vk::ApplicationInfo>(info.p_application_info as u64)
                .map_or(0, |application| (*application).api_version),
        );
        match description.interface {
            0 => {
                abort_for("it was used although it refused every interface version (LDP_LOADER_5)")
            }
            ..5 if requested.without_patch() > description.version => {
                return code(vk::Result::ERROR_INCOMPATIBLE_DRIVER);
            }
            _ => {}
        }
        let bare = Enabled {
            requested: requested.max(Version::V1_0),
            ..Enabled::default()
        };
        let enabled = enabling(
            &bare,
            &call.driver.instance_extensions,
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        );
        create(
            call,
            enabled,
            ["VkInstance", "VkPhysicalDevice"],
            vec![0; outside_world::devices_present(call)],
            description.instance_milliseconds,
        )
    }
}

unsafe fn create_device(call: &Call) -> u64 {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let info = &*required_pointer::<vk::DeviceCreateInfo>(call.argument("pCreateInfo"));
        let enabled = enabling(
            &call.object.enabled,
            &call.driver.device_extensions,
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        );
        let families = (0..info.queue_create_info_count as usize).map(|index| {
            &*required_pointer::<vk::DeviceQueueCreateInfo>(info.p_queue_create_infos as u64)
                .add(index)
        });
        let flags = call.driver.description.queue_families();
        let is_for_data_graphs = |info: &vk::DeviceQueueCreateInfo| {
            flags
                .get(info.queue_family_index as usize)
                .is_some_and(|flags| flags & 0x403 == 0x400)
        };
        if families.clone().any(is_for_data_graphs) {
            abort_for("a queue for data graphs was created without its feature");
        }
        outside_world::count_device(call);
        let queues = families.flat_map(|family| {
            (0..family.queue_count)
                .map(|index| queue_key(family.flags, family.queue_family_index, index))
        });
        create(
            call,
            enabled,
            ["VkDevice", "VkQueue"],
            queues.collect(),
            call.driver.description.device_milliseconds,
        )
    }
}

fn queue_key(flags: vk::DeviceQueueCreateFlags, family: u32, index: u32) -> u64 {
    u64::from(flags.as_raw()) << 48 | u64::from(family) << 24 | u64::from(index)
}

/// The requested queue. As in Mesa, a queue that the device was not created with is null.
unsafe fn get_queue(call: &Call, key: u64) -> u64 {
    let is_it = |queue: &&u64| {
        state()
            .objects
            .get(queue)
            .is_some_and(|object| object.value == key)
    };
    let queue = call.object.children.iter().find(is_it);
    // SAFETY: the caller vouches for the output.
    unsafe {
        *required_pointer::<usize>(call.argument("pQueue")) =
            queue.map_or(0, |&queue| queue as usize)
    };
    0
}
