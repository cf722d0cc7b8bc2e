//! Which results a sound stack may give at any time. Every rule of the judge goes by this table.

use super::result_code::ResultCode;
use vkproc_registry::Types;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Chance {
    /// The result follows from the call's arguments, so the same call must give it again.
    Never,
    /// The machine is short of memory or another resource. A step that needs the call cannot be judged.
    Shortage,
    /// The device is lost, so nothing more can be judged on it.
    DeviceLost,
    /// The window system has changed. Only that surface or frame is lost.
    WindowSystem,
    /// Work is not finished yet.
    Late,
}

use Chance::*;

/// Each result of a command that we call, by the start of its name.
#[rustfmt::skip]
const RESULTS: [(&str, Chance, &str); 34] = [
    ("VK_ERROR_OUT_OF_HOST_MEMORY", Shortage, "other programs use the memory too"),
    ("VK_ERROR_OUT_OF_DEVICE_MEMORY", Shortage, "other programs use the GPU's memory too"),
    ("VK_ERROR_TOO_MANY_OBJECTS", Shortage, "other programs may hold all of the GPU's contexts"),
    ("VK_ERROR_NOT_PERMITTED", Shortage, "the system decides what this user may do"),
    ("VK_ERROR_MEMORY_MAP_FAILED", Shortage, "the address space or the GPU's window into it may be full"),
    ("VK_ERROR_FRAGMENTATION", Shortage, "all programs share the memory of descriptors"),
    ("VK_ERROR_COMPRESSION_EXHAUSTED", Shortage, "all programs share the resources for compression"),
    ("VK_ERROR_DEVICE_LOST", DeviceLost, "another program may hang the GPU, and it may be unplugged"),
    ("VK_ERROR_SURFACE_LOST", WindowSystem, "the window system may end a surface"),
    ("VK_ERROR_OUT_OF_DATE", WindowSystem, "a surface may change under its swapchain"),
    ("VK_SUBOPTIMAL", WindowSystem, "a surface may change under its swapchain"),
    ("VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST", WindowSystem, "another program may take the screen"),
    ("VK_ERROR_NATIVE_WINDOW_IN_USE", WindowSystem, "the window system may still hold an earlier swapchain"),
    ("VK_ERROR_PRESENT_TIMING_QUEUE_FULL", WindowSystem, "the display may report its frames late"),
    ("VK_TIMEOUT", Late, "other programs keep the GPU busy"),
    ("VK_NOT_READY", Late, "other programs keep the GPU busy"),
    ("VK_SUCCESS", Never, "a valid call has it unless one of the others intervenes"),
    ("VK_INCOMPLETE", Never, "it follows from the size of the array; `may_change` names the lists that may grow"),
    ("VK_EVENT_", Never, "only our own calls set and reset our events"),
    ("VK_OPERATION_", Never, "we defer no operation"),
    ("VK_PIPELINE_COMPILE_REQUIRED", Never, "we do not forbid compiling"),
    ("VK_INCOMPATIBLE_SHADER_BINARY", Never, "we pass no binary"),
    ("VK_ERROR_INITIALIZATION_FAILED", Never, "a busy GPU may give it while it is opened, which a second attempt alone tells"),
    ("VK_ERROR_LAYER_NOT_PRESENT", Never, "we enable only what is listed"),
    ("VK_ERROR_EXTENSION_NOT_PRESENT", Never, "we enable only what is listed"),
    ("VK_ERROR_FEATURE_NOT_PRESENT", Never, "we enable only what is listed"),
    ("VK_ERROR_INCOMPATIBLE_DRIVER", Never, "it follows from the version; a driver that is gone shows in a new survey"),
    ("VK_ERROR_FORMAT_NOT_SUPPORTED", Never, "what a device supports does not change"),
    ("VK_ERROR_IMAGE_USAGE_NOT_SUPPORTED", Never, "what a device supports does not change"),
    ("VK_ERROR_VIDEO_", Never, "what a device supports does not change"),
    ("VK_ERROR_INVALID_", Never, "it says that an argument is wrong"),
    ("VK_ERROR_OUT_OF_POOL_MEMORY VK_ERROR_FRAGMENTED_POOL", Never, "each of our pools is new, and large enough"),
    ("VK_ERROR_NO_PIPELINE_MATCH", Never, "it belongs to Vulkan SC"),
    ("VK_ERROR_UNKNOWN VK_ERROR_VALIDATION_FAILED", Never, "they mean a fault in the stack or in the call"),
];

impl ResultCode {
    /// Whether the result may come by chance, and why. `None` for a result that the table lacks.
    pub fn chance_and_reason(self) -> Option<(Chance, &'static str)> {
        let name = Types::builtin().results.get(&self.0)?;
        let is_it = |starts: &str| starts.split(' ').any(|start| name.starts_with(start));
        let (_, chance, reason) = RESULTS.iter().find(|(starts, ..)| is_it(starts))?;
        Some((*chance, reason))
    }

    pub fn chance(self) -> Chance {
        self.chance_and_reason().map_or(Never, |(chance, _)| chance)
    }

    /// Whether the result tells of the machine, and so accuses nobody.
    pub fn is_of_machine(self) -> bool {
        matches!(self.chance(), Shortage | DeviceLost)
    }

    /// Whether a command that waits returned it without having got what it waits for.
    pub fn is_timeout_of(self, command: &vkproc_registry::Signature) -> bool {
        self.chance() == Late
            && command
                .parameters
                .iter()
                .any(|parameter| ["timeout", "pAcquireInfo"].contains(&parameter.name.as_str()))
    }
}

#[test]
fn each_result_of_each_command_that_we_call_has_a_row() {
    let recipes = crate::Recipes::builtin();
    let statements = recipes
        .of_calls
        .iter()
        .chain(&recipes.objects)
        .flat_map(|recipe| recipe.statements());
    let of_set_up =
        ["vkCreateInstance", "vkCreateDevice"].map(|name| &Types::builtin().signatures[name]);
    for signature in statements
        .map(|(_, statement)| statement.signature)
        .chain(of_set_up)
    {
        for &code in signature.successes.iter().chain(&signature.errors) {
            let result = ResultCode(code);
            assert!(
                result.chance_and_reason().is_some(),
                "{} may return {result}",
                signature.name
            );
        }
    }
}
