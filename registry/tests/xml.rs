use rstest::rstest;
use vkproc_registry::{Level, Registry, Version};

/// `commands` lands on line 9, and `extensions` on line 12.
fn xml(commands: &str, extensions: &str) -> String {
    format!(
        r#"<?xml version="1.0"?>
<registry><types>
<type api="vulkansc">#define <name>VK_HEADER_VERSION</name> 7</type><type api="vulkan">#define <name>VK_HEADER_VERSION</name> 300</type>
<type category="handle"><type>VK_DEFINE_HANDLE</type>(<name>VkDevice</name>)</type>
<type category="handle" parent="VkDevice"><type>VK_DEFINE_NON_DISPATCHABLE_HANDLE</type>(<name>VkPool</name>)</type>
<type category="handle" parent="VkPool"><type>VK_DEFINE_HANDLE</type>(<name>VkNovel</name>)</type>
</types><commands>
<command><proto><type>void</type> <name>vkA</name></proto><param><type>VkNovel</type> <name>n</name></param><param><type>float</type> <name>f</name></param></command><command name="vkAKHR" alias="vkA"/>
{commands}
</commands><feature api="vulkan,vulkansc" number="1.1"><require><command name="vkA"/></require><deprecate><command name="vkAKHR"/></deprecate></feature>
<feature api="vulkansc" number="1.0"><require><command name="vkAKHR"/></require></feature><extensions>
{extensions}
</extensions></registry>"#
    )
}

fn extension(attributes: &str, block: &str) -> String {
    format!(
        r#"<extension name="X" type="device" {attributes}><require {block}><command name="vkAKHR"/></require></extension>"#
    )
}

#[test]
fn an_alias_takes_the_level_but_not_the_providers() {
    let registry = Registry::from_xml(&xml("", "")).unwrap();
    let alias = registry.command("vkAKHR").unwrap();
    assert_eq!(registry.header(), Version::new(1, 1, 300));
    assert_eq!(registry.command("vkA").unwrap().core, Some(Version::V1_1));
    assert_eq!((alias.level, alias.core), (Level::Device, None));
}

#[rstest]
#[case(r#"supported="vulkan,vulkansc""#, "", true)]
#[case(r#"supported="vulkansc""#, "", false)]
#[case(r#"supported="disabled""#, "", false)]
#[case(r#"supported="vulkan""#, r#"api="vulkansc""#, false)]
fn api_lists_match_whole_words(
    #[case] attributes: &str,
    #[case] block: &str,
    #[case] is_vulkan: bool,
) {
    let registry = Registry::from_xml(&xml("", &extension(attributes, block))).unwrap();
    assert_eq!(
        registry.is_vulkan(registry.command("vkAKHR").unwrap()),
        is_vulkan
    );
}

#[test]
fn the_old_schema_means_the_same() {
    let old = extension(
        r#"supported="vulkan" requires="A,B" requiresCore="1.1""#,
        r#"feature="VK_VERSION_1_2" extension="C,D""#,
    );
    let new = extension(
        r#"supported="vulkan" depends="VK_VERSION_1_1+(A+B)""#,
        r#"depends="VK_VERSION_1_2+(C,D)""#,
    );
    assert_eq!(
        Registry::from_xml(&xml("", &old)).unwrap(),
        Registry::from_xml(&xml("", &new)).unwrap()
    );
}

#[rstest]
#[case::empty(String::new(), 1, "empty")]
#[case::cut_off("<registry>\n<types>\n".into(), 3, "cut off")]
#[case::web_page("<!DOCTYPE html><html></html>".into(), 1, "web page")]
#[case::video_xml("\n\n<registry><types/><extensions/></registry>".into(), 3, "no Vulkan core version")]
#[case::nesting("<a>".repeat(100_000), 1, "limit of 64")]
#[case::nesting_behind_quotes("<a b='/>'>".repeat(100_000), 1, "limit of 64")]
#[case::too_many_tags("<a/>".repeat(2_000_001), 1, "limit of 2000000")]
#[case::alias_cycle(
    xml(
        r#"<command name="vkB" alias="vkC"/><command name="vkC" alias="vkB"/>"#,
        ""
    ),
    9,
    "alias cycle vkB -> vkC -> vkB"
)]
#[case::alias_to_nothing(xml(r#"<command name="vkB" alias="vkC"/>"#, ""), 9, "not defined")]
#[case::not_an_identifier(xml(r#"<command name="vk B" alias="vkA"/>"#, ""), 9, "no valid name")]
#[case::dependency_cycle(xml("", &extension(r#"supported="vulkan" depends="X""#, "")), 12, "dependency cycle X -> X")]
#[case::promotion_cycle(xml("", &extension(r#"supported="vulkan" promotedto="X""#, "")), 12, "promotion cycle")]
#[case::unbalanced(xml("", &extension(r#"supported="vulkan" depends="(A""#, "")), 12, "has no `)`")]
#[case::wild_version(xml("", "").replace(r#""1.1""#, r#""1.4000000000""#), 10, "needs a `number`")]
fn bad_input_names_its_line(#[case] text: String, #[case] line: usize, #[case] message: &str) {
    let error = Registry::from_xml(&text).unwrap_err();
    assert!(error.message.contains(message), "{error}");
    assert_eq!(error.line, line);
}

#[rstest]
#[case::a_new_revision("VK_AMD_anti_lag", 400, 2, &["400 2 VK_AMD_anti_lag vkAKHR never always"])]
#[case::the_same_revision("VK_AMD_anti_lag", 400, 1, &["400 - VK_AMD_anti_lag vkAKHR never always"])]
#[case::a_new_extension_has_no_past("VK_AMD_novel", 400, 1, &[])]
#[case::an_older_registry("VK_AMD_anti_lag", 300, 2, &[])]
fn a_newer_registry_extends_the_history(
    #[case] name: &str,
    #[case] header: u32,
    #[case] revision: u32,
    #[case] added: &[&str],
) {
    let extension = format!(
        r#"<extension name="{name}" type="device" supported="vulkan"><require><enum name="A_SPEC_VERSION" value="{revision}"/><command name="vkAKHR"/></require></extension>"#
    );
    let text = xml("", &extension).replace("</name> 300", &format!("</name> {header}"));
    let history = Registry::from_xml(&text).unwrap().history().to_string();
    assert_eq!(
        Vec::from_iter(history.lines().filter(|line| line.contains("vkAKHR"))),
        added
    );
    assert!(history.contains("357 2 VK_NV_low_latency"));
}
