//! Which commands can be called validly with little set-up, and how.

use crate::standing::Standing;
use crate::{DeviceCapabilities, Expect, Feature, NameKind, Names, Query, Situation, facts};
use serde::{Deserialize, Serialize};
use vkproc_registry::{Command, Form, Level, Registry, Version};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Handle {
    None,
    Instance,
    PhysicalDevice,
    Device,
    Queue,
    CommandBuffer,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// With a null handle and no allocator.
    Destroy,
    /// For the count alone.
    Count {
        layer_name: bool,
        returns_result: bool,
    },
    Integers(Vec<u32>),
    Floats(Vec<f32>),
    Prepared(Prepared),
}

macro_rules! prepared {
    ($($command:ident)*) => {
        /// Commands whose arguments the signature does not give away, by their names less `vk`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Prepared { $($command),* }

        impl Prepared {
            fn of(canonical_name: &str) -> Option<Self> {
                match canonical_name.strip_prefix("vk")? {
                    $(stringify!($command) => Some(Self::$command),)*
                    _ => None,
                }
            }
        }
    };
}

prepared! {
    EnumerateInstanceVersion
    GetPhysicalDeviceProperties GetPhysicalDeviceProperties2
    GetPhysicalDeviceFeatures GetPhysicalDeviceFeatures2
    GetPhysicalDeviceMemoryProperties GetPhysicalDeviceMemoryProperties2
    GetPhysicalDeviceFormatProperties GetPhysicalDeviceFormatProperties2
    GetPhysicalDeviceImageFormatProperties GetPhysicalDeviceImageFormatProperties2
    GetPhysicalDeviceSparseImageFormatProperties GetPhysicalDeviceSparseImageFormatProperties2
    GetPhysicalDeviceExternalBufferProperties GetPhysicalDeviceExternalFenceProperties
    GetPhysicalDeviceExternalSemaphoreProperties GetPhysicalDeviceMultisamplePropertiesEXT
    GetDeviceQueue GetDeviceQueue2 GetDescriptorSetLayoutSupport GetDeviceBufferMemoryRequirements
    DeviceWaitIdle QueueWaitIdle QueueSubmit TrimCommandPool FreeCommandBuffers
    QueueInsertDebugUtilsLabelEXT CmdInsertDebugUtilsLabelEXT
    CmdSetViewport CmdSetScissor CmdSetViewportWithCount CmdSetScissorWithCount CmdSetBlendConstants
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Call {
    /// An index into the names.
    pub name: usize,
    /// The query that supplies the pointer.
    pub query: Query,
    pub handle: Handle,
    pub shape: Shape,
}

/// How a command is called, whatever the configuration.
#[derive(Debug, Clone)]
pub struct Recipe {
    pub handle: Handle,
    pub shape: Shape,
    least_version: Version,
    feature: Option<Feature>,
}

impl Recipe {
    pub(crate) fn of(command: &Command, registry: &Registry) -> Option<Self> {
        let canonical = registry.command(command.canonical_name())?;
        let is_setter = canonical.name.starts_with("vkCmdSet");
        let shape = match (Prepared::of(&canonical.name), &command.form) {
            (Some(prepared), _) => Shape::Prepared(prepared),
            (None, Some(Form::Destroy)) if !facts::destroy_needs_feature(&canonical.name) => {
                Shape::Destroy
            }
            // A queue's checkpoints may be asked for only once the device is lost.
            (
                None,
                &Some(Form::Count {
                    layer_name,
                    returns_result,
                }),
            ) if command.level != Level::Device => Shape::Count {
                layer_name,
                returns_result,
            },
            // Setters that never became core each need a feature of their own.
            (None, Some(Form::Scalars(types))) if is_setter && canonical.core.is_some() => {
                state_arguments(types)?
            }
            _ => return None,
        };
        let least_version = facts::least_version_to_call(&command.name);
        let feature = command
            .providers
            .iter()
            .find_map(|p| Feature::for_calls_of(&registry.extensions()[p.extension].name));
        Some(Self {
            handle: handle(command)?,
            shape,
            least_version,
            feature,
        })
    }
}

impl Situation<'_> {
    /// Every valid call here, once for each query that owes the pointer.
    pub fn calls(&self, names: &Names, with_core: bool) -> Vec<Call> {
        let Some(device) = self.device() else {
            return Vec::new();
        };
        let mut calls = Vec::new();
        for (index, name) in names.all().iter().enumerate() {
            let NameKind::Command(command) = name.kind else {
                break;
            };
            let Some(Recipe {
                handle,
                shape,
                least_version,
                feature,
            }) = &name.recipe
            else {
                continue;
            };
            let has_feature = feature.is_none_or(|feature| {
                self.configuration
                    .device
                    .iter()
                    .any(|own| own.features.contains(&feature))
            });
            if has_feature
                && *least_version <= self.device_effective(device)
                && self.may_use(command, device)
            {
                let owing = Query::ALL
                    .into_iter()
                    .filter(|&query| self.rule(query, name.kind).expect() == Expect::Pointer);
                calls.extend(owing.map(|query| Call {
                    name: index,
                    query,
                    handle: *handle,
                    shape: shape.clone(),
                }));
            }
        }
        if !with_core {
            let command = |call: &Call| names.all()[call.name].command();
            let of_extensions: Vec<_> = calls
                .iter()
                .filter_map(command)
                .filter(|c| c.core.is_none())
                .map(Command::canonical_name)
                .collect();
            calls.retain(|call| {
                command(call).is_some_and(|c| of_extensions.contains(&c.canonical_name()))
            });
        }
        calls
    }

    /// An instance owes pointers that this device and its extensions do not allow us to call.
    fn may_use(&self, command: &Command, device: &DeviceCapabilities) -> bool {
        match (command.level, command.core) {
            (Level::Global | Level::Instance, _) => true,
            (Level::PhysicalDevice, Some(core)) => core <= self.device_effective(device),
            (Level::PhysicalDevice, None) => {
                self.enabled_standing(command, self.device_effective(device)) == Standing::Owed
            }
            (Level::Device, _) => {
                self.rule(Query::Device, NameKind::Command(command))
                    .expect()
                    == Expect::Pointer
            }
        }
    }
}

fn handle(command: &Command) -> Option<Handle> {
    Some(match command.handle.as_deref() {
        None => Handle::None,
        Some("VkInstance") => Handle::Instance,
        Some("VkPhysicalDevice") => Handle::PhysicalDevice,
        Some("VkDevice") => Handle::Device,
        Some("VkQueue") => Handle::Queue,
        Some("VkCommandBuffer") => Handle::CommandBuffer,
        Some(_) => return None,
    })
}

/// Values that need no feature: the first enumerant, false, one bit, a count of 1.
fn state_arguments(types: &[String]) -> Option<Shape> {
    let integer = |name: &String| match name.as_str() {
        "uint32_t" | "uint16_t" | "VkCullModeFlags" | "VkStencilFaceFlags" => Some(1),
        "VkBool32" | "VkCompareOp" | "VkFrontFace" | "VkPrimitiveTopology" | "VkStencilOp" => {
            Some(0)
        }
        _ => None,
    };
    if types.iter().all(|name| name == "float") {
        // A line is 1 wide, and depth bias and bounds are 0.
        Some(Shape::Floats(if types.len() == 1 {
            vec![1.0]
        } else {
            vec![0.0; types.len()]
        }))
    } else {
        types
            .iter()
            .map(integer)
            .collect::<Option<_>>()
            .map(Shape::Integers)
    }
}
