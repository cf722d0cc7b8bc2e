//! One whole sentence for each rule, which says what went wrong.

use crate::results::Finding;
use crate::text;
use vkproc_registry::{Level, Registry};
use vkproc_suite::{Observed, Query, Rule};

/// What stands for the command in the headline of a cause.
pub(super) const ANY_COMMAND: &str = "a command";

/// The headline that names the finding's command.
pub(super) fn of_finding(finding: &Finding) -> String {
    let providers = Registry::builtin().command(&finding.command);
    let provider = providers
        .into_iter()
        .flat_map(|command| &command.providers)
        .map(|provider| {
            Registry::builtin().extensions()[provider.extension]
                .name
                .as_str()
        })
        .find(|extension| finding.configuration.enables(extension));
    sentence(
        finding,
        &text::name(&finding.command),
        provider.unwrap_or("its extension"),
    ) + &with_null_handles(finding)
        + which_pointer(finding)
        + flakiness(finding)
}

fn with_null_handles(finding: &Finding) -> String {
    match &finding.null_handles[..] {
        [] => String::new(),
        [one] => format!(" when {one} is VK_NULL_HANDLE"),
        all => format!(" when {} are VK_NULL_HANDLE", all.join(" and ")),
    }
}

fn flakiness(finding: &Finding) -> &'static str {
    if finding.flaky {
        " (flaky: it does not happen every time)"
    } else {
        ""
    }
}

/// The headline that fits every finding of the same cause, on any stack.
pub(super) fn of_cause(finding: &Finding) -> String {
    let is_of_set_up = finding.broken_rule().is_some_and(Rule::is_about_set_up);
    let name = if is_of_set_up {
        text::name(&finding.command)
    } else {
        ANY_COMMAND.into()
    };
    sentence(finding, &name, "its extension") + which_pointer(finding) + flakiness(finding)
}

/// Says which of a device-level command's two pointers the finding is about, if the other works.
fn which_pointer(finding: &Finding) -> &'static str {
    let command = Registry::builtin().command(&finding.command);
    match command.map(|command| (command.level, finding.query)) {
        Some((Level::Device, Query::Instance))
            if finding.is_about_one_call() && !finding.relations.device_pointer_fails =>
        {
            ", if the pointer is from the instance"
        }
        _ => "",
    }
}

fn sentence(finding: &Finding, name: &str, provider: &str) -> String {
    use Rule::*;
    let Some(rule) = finding.broken_rule() else {
        return format!("{name} breaks the rule that {}", finding.why);
    };
    let function = match finding.query {
        Query::Device => "vkGetDeviceProcAddr",
        Query::Instance | Query::NullInstance => "vkGetInstanceProcAddr",
    };
    let (null, pointer) = (
        format!("{function} returns NULL for {name}"),
        format!("{function} returns a pointer for {name}"),
    );
    let dies = match finding.observed {
        Observed::Timeout => "hangs",
        Observed::Exit => "ends the process",
        _ => "crashes",
    };
    let (is_death, is_null) = (
        finding.observed.is_death(),
        finding.observed == Observed::Null,
    );
    let error = finding.result.as_deref().unwrap_or("an error");
    let when = || when_enabled(finding, false);
    match rule {
        GlobalCommand => format!("{null} with a null instance, although it is a global command"),
        SelfWithoutInstance => format!("{function} returns NULL for its own name with a null instance"),
        SelfWithInstance => format!("{function} returns NULL for its own name with a valid instance"),
        CoreCommand | RequestedCoreVersion => format!("{null}, although it is core in the requested apiVersion"),
        EnabledInstanceExtension | EnabledExtension => format!("{null}, although {provider} is enabled"),
        AvailableDeviceExtension => format!("{null}, although a physical device supports its extension"),
        NeedsInstance => format!("{pointer} with a null instance, although it is not a global command"),
        GlobalOfLaterVersion => format!("{pointer}, although the instance version is 1.0, which lacks it"),
        GlobalWithInstance => format!("{pointer} with a valid instance, although it is a global command"),
        InstanceExtensionNotEnabled | DeviceExtensionNotEnabled => format!("{pointer}, although its extension is not enabled"),
        ExtensionNotAvailable => format!("{pointer}, although no physical device supports its extension"),
        InstanceNotVulkan | DeviceNotVulkan => format!("{pointer}, although it belongs to Vulkan SC or to a disabled extension"),
        InstanceNotACommand | DeviceNotACommand => format!("{function} returns a pointer for a name that is no Vulkan command"),
        NotDeviceLevel => format!("{pointer}, although it is not a device-level command"),
        DependsUnmet => format!("{pointer}, although it needs a further extension or version that is not enabled"),
        Maintenance5 => format!("{pointer}, although maintenance5 is enabled and its core version was not requested"),
        CoreAboveBoth => format!("{pointer}, although its core version is neither requested nor supported"),

        NotExecutable => format!("The pointer that {function} returns for {name} does not point to executable memory"),
        LookUpDied | LayerLookUpDied | CallDied if finding.blocks.is_some() => format!("After {} {name}, the stack hangs in a later call", if rule == CallDied { "a valid call to" } else { "a look-up of" }),
        LookUpDied => format!("{function} {dies} when it is asked for {name}"),

        CallDied => format!("A valid call to {name} {dies}"),
        CallFailed => format!("A valid call to {name} fails with {error}, so its output could not be checked"),
        UnlistedError => format!("A call to {name} fails with {error}, which the specification does not list for it"),
        UnlistedResult => format!("A call to {name} returns {error}, which is none of its success codes"),
        ResultsDisagree => format!("A call to {name} fails with {error}, although it succeeds through another name or pointer of that command"),
        NeededCallFailed => format!("A valid call to {name} fails with {error}, so the commands that need it could not be called"),
        OutputNotWritten => format!("A call to {name} succeeds, but gives no output"),
        AliasesDisagree => format!("A call to {name} gives a different output than the same call to its alias"),
        WrongImplementation => format!("A call to {name} gives different outputs through the pointers from the instance and from the device"),
        NoEffect => format!("A call to {name} succeeds, but a later query shows that it did nothing"),
        EnumerationBroken => format!("A call to {name} fills its array wrongly"),

        SetUpDied => format!("{name} {dies}{}", when()),
        SetUpFailed if is_null => format!("There is no pointer to {name}, which set-up needs{}", when()),
        SetUpFailed if finding.observed == Observed::NoOutput => format!("{name} succeeds without returning a handle{}", when()),
        SetUpFailed => format!("{name} fails with {error}{}", when()),
        DeviceMissing => format!("{name} does not list a device that should be there{}", when()),
        Refused => format!("{name} fails with {error}{}", when_enabled(finding, true)),

        Misrouted if is_death => format!("A call to {name} {dies} on its way to the driver"),
        Misrouted => format!("A call to {name} does not reach that function of the driver with the driver's own handle"),
        ArgumentChanged => format!("An argument of {name} is changed on its way to the driver"),
        ResultChanged => format!("The result of {name} is changed on its way back from the driver"),
        ArgumentCopied => format!("A pointer that is given to {name} arrives at the driver as another address"),
        LoadersSurface => format!("{name} hands a driver the loader's own surface"),
        ForeignHandle => format!("A call to {name} hands a driver a handle that this driver did not create"),
        NextLookUpLeadsUp => format!("A layer that asks the next vkGetInstanceProcAddr for {name} after the instance is made gets its own function back"),
        NextLookUpDied => format!("The next vkGetInstanceProcAddr {dies} when a layer asks it for {name} after the instance is made"),

        UnknownInstance => format!("For {name}, a layer is given another instance than the one that it gave out"),

        DriverNegotiation if is_death => format!("{NEGOTIATION} {dies} when it is offered a valid interface version"),
        DriverNegotiation if finding.observed == Observed::WrongOutput => format!("{NEGOTIATION} answers with a higher interface version than it was offered"),
        DriverNegotiation => format!("{NEGOTIATION} fails with {error} when it is offered a valid interface version"),
        DriverWithoutPhysicalLookUp => format!("The driver has no {PHYSICAL}, so an older loader takes its newer physical-device-level commands for device-level ones"),
        DriverPhysicalLookUpLacks | DriverPhysicalLookUpLeaks if is_death => format!("{PHYSICAL} {dies} when it is asked for {name}"),
        DriverPhysicalLookUpLacks => format!("{PHYSICAL} returns NULL for {name}, although the driver supports its extension"),
        DriverPhysicalLookUpLeaks => format!("{PHYSICAL} returns a pointer for {name}, although it is not a physical-device-level command"),
        DriverInterfaceFunction if is_death => format!("vk_icdGetInstanceProcAddr {dies} when it is asked for a vk_icd function"),
        DriverInterfaceFunction => "vk_icdGetInstanceProcAddr returns NULL for one of the driver's own vk_icd functions, although interface version 7 requires them".into(),
        DriverLoaderMagic if is_death => format!("A call to {name} {dies} when the driver is used without a loader"),
        DriverLoaderMagic => format!("The object from {name} does not begin with ICD_LOADER_MAGIC"),
        DriverInterfaceTooOld => "The driver supports Vulkan 1.1 or later, but not version 5 of the loader interface".into(),
        DriverRefusesVersion => "The driver's vkCreateInstance refuses an apiVersion, although from interface version 5 it must accept every one".into(),

        LayerOwnName => format!("The layer's vkGetInstanceProcAddr does not return the layer's own function for {name}"),
        LayerLookUpDied => format!("The layer's own look-up function {dies} when it is asked for {name}"),
        LayerDeviceChain => format!("The layer's {function} does not return the layer's own vkGetDeviceProcAddr, so a layer above can bypass it"),
        LayerBindsToLoader => format!("The layer returns the loader's function for {name} in a program that is linked with the loader"),
        LayerPhysicalLookUp if is_null => format!("The layer intercepts {name}, but has no vk_layerGetPhysicalDeviceProcAddr"),
        LayerPhysicalLookUp => format!("vk_layerGetPhysicalDeviceProcAddr returns a pointer for {name}, although it is not a physical-device-level command"),
        LayerAsksWithoutInstance => format!("The layer asks the next layer for {name} with a null instance, although it is not a global command"),
        LayerDisabledCommand => format!("The layer's own {pointer}, although its extension is not enabled"),
        LayerForeignHandle => format!("During {name}, the layer passes down a handle that the chain below did not make"),
        LayerDispatchPointer => format!("During {name}, the layer passes down an object without the right dispatch pointer"),
        LayerKeepsObject => format!("The layer does not pass {name} down, so the object stays alive in the driver"),
        LayerKeepsCreation => format!("The layer answers {name} itself, although it does not supply that command"),
        LayerDestroysUnknown => format!("The layer passes {name} down twice, or with a handle that the chain below did not make"),
        LayerUnavailableCall => match &finding.passed_down_in {
            Some(called) => format!("During {name}, the layer calls {}, which is not enabled", text::name(called)),
            None => format!("{name} {} when the chain below gives NULL for the commands that are not enabled", if is_death { dies } else { "goes wrong" }),
        },
        LayerMishandlesError if is_death => format!("After an error from the chain below, the layer {dies} in {name}"),
        LayerMishandlesError if finding.observed == Observed::WrongOutput => format!("The layer returns success from {name}, although the call beneath it failed"),
        LayerMishandlesError => format!("After an error from the chain below, {name} no longer works"),
        LayerStaleEntry => format!("The layer keeps its entry after {name}, and applies it to a later object with the same dispatch key"),
        LayerBreaksLink => format!("In {name}, the layer does not hand the chain on as the next layer needs it"),
        LayerBypassesLink => "The layer asks the vkGetDeviceProcAddr that it got by name in place of its link's, so it can bypass the layer below".into(),
        LayerChangesStructure => format!("In {name}, the layer writes into the caller's create info"),
        LayerRefusesUnknownName => format!("In {name}, the layer does not pass down a name that it does not know"),
        UnknownHandle => format!("For {name}, a layer is given a handle that it did not give out"),
        LayersChangeIgnored => format!("A layer enables the version or the extension of {name}, but the loader does not lead that command to the driver"),
        LayerBesideCopy => format!("Beside a renamed copy of the layer, {name} {}", if is_death { dies } else { "goes wrong" }),

        // These allow any outcome, so `broken_rule` never gives them.
        SelfBefore12 | CoreAboveVersion | CoreOfUntestedDevice | InstanceOptionalCore
        | InstanceExtensionInDoubt | ExtensionOfUntestedDevice | AvailabilityInDoubt
        | GlobalWithInstanceBefore193 | InstancePerhapsNewer | LeftToLoader | DeviceOptionalCore
        | CoreAboveRequested | CoreAboveDevice | EnabledExtensionInDoubt
        | InstanceExtensionBefore134 | DeviceLeftToLoader | DevicePerhapsNewer
        | SecondDeviceRefused | HigherVersionRefused | OldInterfaceRefused | NotAdvertised
        | InstanceEnabledByLayer | DeviceEnabledByLayer | JudgedElsewhere | SurfaceLost | NotLoadable => rule.why().into(),
    }
}

const NEGOTIATION: &str = "vk_icdNegotiateLoaderICDInterfaceVersion";
const PHYSICAL: &str = "vk_icdGetPhysicalDeviceProcAddr";

/// What it takes for set-up to fail, as the end of a sentence.
fn when_enabled(finding: &Finding, says_advertised: bool) -> String {
    let (needed, owner) = finding.needed_for_set_up_failure();
    let advertised = match says_advertised {
        true => format!(", which the {owner} advertises,"),
        false => String::new(),
    };
    let enabled = match &needed[..] {
        [] => String::new(),
        [one] => format!(" when {one}{advertised} is enabled"),
        [first @ .., last] if first.len() < 3 => format!(
            " when {} and {last}{advertised} are enabled",
            first.join(", ")
        ),
        all if says_advertised => format!(
            " when {} extensions and features{advertised} are enabled",
            all.len()
        ),
        _ => String::new(),
    };
    let linked = if finding.linked {
        " in a program that is linked with the loader"
    } else {
        ""
    };
    enabled + linked
}
