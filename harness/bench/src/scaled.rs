//! Registries of other sizes, made from the real vk.xml.

/// The vk.xml with `extra` more commands, in an extension that no driver has.
pub fn more_commands(xml: &str, extra: usize) -> String {
    let each = |text: fn(usize) -> String| (0..extra).map(text).collect::<String>();
    let definitions = each(|n| {
        format!(
            "<command><proto><type>void</type> <name>vkCmdScaled{n}EXT</name></proto><param><type>VkDevice</type> <name>device</name></param></command>"
        )
    });
    let references = each(|n| format!("<command name=\"vkCmdScaled{n}EXT\"/>"));
    let extension = format!(
        "<extension name=\"VK_EXT_scaled\" type=\"device\" supported=\"vulkan\"><require>{references}</require></extension>"
    );
    xml.replace("</commands>", &(definitions + "</commands>"))
        .replace("</extensions>", &(extension + "</extensions>"))
}

/// The vk.xml with only every nth extension supported, so that the commands stay and the plan shrinks.
pub fn fewer_extensions(xml: &str, nth: usize) -> String {
    let mut count = 0;
    let lines = xml.lines().map(|line| {
        count += usize::from(line.contains("<extension "));
        match line.contains("<extension ") && count % nth != 0 {
            true => line.replace("supported=\"vulkan", "supported=\"disabled"),
            false => line.into(),
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}
