//! The function in which a reproducer's recording layer checks the handles of one command.

use super::c_passing::Passing;
use super::c_text::literal;
use vkproc_registry::Registry;

pub(super) struct Checked {
    /// As C strings.
    pub command: String,
    pub aliases: Vec<String>,
    /// It is called `checked`, and goes on to `next_checked`.
    pub function: String,
}

pub(super) fn checked(command: &str) -> Option<Checked> {
    let passing = Passing::of(command)?;
    let aliases = Registry::builtin().names_of(command);
    let name = literal(command);
    let check = |handle: &str| format!("check_passed({name}, (const void *)(size_t){handle});");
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
        format!("return {};", passing.call_through("next_checked")),
    ];
    let body = String::from_iter(
        statements
            .iter()
            .filter(|own| !own.is_empty())
            .map(|own| format!("    {own}\n")),
    );
    Some(Checked {
        function: format!("{} {{\n{body}}}", passing.head("checked")),
        aliases: aliases.map(|alias| literal(&alias.name)).collect(),
        command: name,
    })
}

fn each_submitted(structure: &str, count: &str, check: &str) -> String {
    format!(
        "for (const {structure} *info = (void *)a2; info < ({structure} *)a2 + a1; info++)\n        \
         for (uint32_t i = 0; i < info->{count}; i++) {check}"
    )
}
