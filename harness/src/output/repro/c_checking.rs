//! The functions in which a reproducer's layers check and unwrap handles.

use super::c_passing::Passing;
use super::c_text::literal;
use std::collections::BTreeSet;
use vkproc_registry::Registry;
use vkproc_suite::DISPATCHABLE;

pub(super) struct Checked {
    /// The command in which the bad handle is the fault, as a C string.
    pub command: String,
    pub functions: Vec<CheckingFunction>,
}

/// A C function `check_COMMAND`, which checks a call and goes on to `next_COMMAND`.
pub(super) struct CheckingFunction {
    pub command: String,
    /// The command's names, as C strings.
    pub aliases: Vec<String>,
    pub source: String,
}

/// The commands whose handles are checked: the finding's, and all that the program calls, so that no bad handle ends it
/// early.
pub(super) fn checked(command: &str, called: &BTreeSet<&str>) -> Checked {
    let mut all = called.clone();
    all.insert(command);
    Checked {
        command: literal(command),
        functions: all.into_iter().filter_map(checking_function).collect(),
    }
}

fn checking_function(command: &str) -> Option<CheckingFunction> {
    let passing = Passing::of(command)?;
    DISPATCHABLE
        .contains(&passing.signature.parameters[0].type_name.as_str())
        .then_some(())?;
    let name = literal(command);
    let check = |handle: &str| {
        format!("if (is_foreign_to({name}, (const void *)(size_t){handle})) return 0;")
    };
    let further = match command {
        "vkCmdExecuteCommands" => format!(
            "for (uint32_t i = 0; i < a1; i++) {}",
            check("((VkCommandBuffer *)a2)[i]")
        ),
        "vkFreeCommandBuffers" => format!(
            "for (uint32_t i = 0; i < a2; i++) {}",
            check("((VkCommandBuffer *)a3)[i]")
        ),
        "vkQueueSubmit" => each_submitted(
            "VkSubmitInfo",
            "commandBufferCount",
            &check("info->pCommandBuffers[i]"),
        ),
        "vkQueueSubmit2" => each_submitted(
            "VkSubmitInfo2",
            "commandBufferInfoCount",
            &check("info->pCommandBufferInfos[i].commandBuffer"),
        ),
        "vkSetDebugUtilsObjectNameEXT" | "vkSetDebugUtilsObjectTagEXT" => format!(
            "const VkDebugUtilsObjectNameInfoEXT *info = (void *)a1;\n    if (info->objectType == VK_OBJECT_TYPE_DEVICE \
             || info->objectType == VK_OBJECT_TYPE_QUEUE || info->objectType == VK_OBJECT_TYPE_COMMAND_BUFFER)\n        {}",
            check("info->objectHandle")
        ),
        _ => String::new(),
    };
    let statements = [
        check("a0"),
        further,
        format!(
            "return {};",
            passing.call_through(&format!("next_{command}"))
        ),
    ];
    Some(CheckingFunction::new(&passing, &statements))
}

/// The functions of a layer that wraps every dispatchable handle, for the commands that the program calls.
pub(super) fn unwrapping(called: &BTreeSet<&str>) -> Vec<CheckingFunction> {
    let of_set_up = [
        "vkDestroyInstance",
        "vkEnumeratePhysicalDevices",
        "vkEnumeratePhysicalDeviceGroups",
        "vkEnumerateDeviceExtensionProperties",
        "vkGetPhysicalDeviceProperties",
        "vkGetPhysicalDeviceQueueFamilyProperties",
        "vkGetPhysicalDeviceMemoryProperties",
        "vkDestroyDevice",
    ];
    let function = |command: &str| {
        let passing = Passing::of(command)
            .filter(|_| !command.ends_with("ProcAddr") && command != "vkCreateDevice")?;
        DISPATCHABLE
            .contains(&passing.signature.parameters[0].type_name.as_str())
            .then_some(())?;
        let name = literal(command);
        let before = match command {
            _ if command.contains("ObjectName") || command.contains("ObjectTag") => {
                format!("a1 = (size_t)with_unwrapped_object({name}, (void *)a1);")
            }
            "vkFreeCommandBuffers" => {
                format!("a3 = (size_t)&(size_t){{unwrapped({name}, *(size_t *)a3)}};")
            }
            _ => String::new(),
        };
        let after = match command {
            "vkEnumeratePhysicalDevices" => {
                "for (uint32_t i = 0; a2 && i < *(uint32_t *)a1; i++) wrap((void **)a2 + i, a0);"
            }
            "vkGetDeviceQueue" => "wrap((void **)a3, a0);",
            "vkGetDeviceQueue2" | "vkAllocateCommandBuffers" => "wrap((void **)a2, a0);",
            _ => "",
        };
        let call = format!(
            "{} result = {};",
            passing.returned(),
            passing.call_through(&format!("next_{command}"))
        );
        Some(CheckingFunction::new(
            &passing,
            &[
                format!("a0 = unwrapped({name}, a0);"),
                before,
                call,
                after.into(),
                "return result;".into(),
            ],
        ))
    };
    BTreeSet::from_iter(called.iter().chain(&of_set_up).copied())
        .into_iter()
        .filter_map(function)
        .collect()
}

impl CheckingFunction {
    pub(super) fn new(passing: &Passing, statements: &[String]) -> Self {
        let command = &passing.signature.name;
        let body = String::from_iter(
            statements
                .iter()
                .filter(|line| !line.is_empty())
                .map(|line| format!("    {line}\n")),
        );
        Self {
            source: format!("{} {{\n{body}}}", passing.head(&format!("check_{command}"))),
            aliases: Registry::builtin()
                .names_of(command)
                .map(|alias| literal(&alias.name))
                .collect(),
            command: command.clone(),
        }
    }
}

fn each_submitted(structure: &str, count: &str, check: &str) -> String {
    format!(
        "for (const {structure} *info = (void *)a2; info < ({structure} *)a2 + a1; info++)\n        \
         for (uint32_t i = 0; i < info->{count}; i++) {check}"
    )
}
