//! The rows of both tables, and the rules under them. `tables` picks the rule for a look-up.

use crate::{Query, Test};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Expect {
    Pointer,
    Null,
    Either,
}

impl fmt::Display for Expect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pointer => "pointer",
            Self::Null => "null",
            Self::Either => "either",
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Error,
    Warning,
}

macro_rules! rows {
    ($($row:ident $test:literal $handle:literal $name:literal $result:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Row { $($row),* }

        impl Row {
            pub const ALL: &[Self] = &[$(Self::$row),*];

            pub fn test_name(self) -> &'static str {
                match self { $(Self::$row => $test),* }
            }

            /// The handle, the name and the result, in the specification's words. The last rows name no handle.
            pub fn cells(self) -> [&'static str; 3] {
                match self { $(Self::$row => [$handle, $name, $result]),* }
            }
        }
    };
}

rows! {
    InstanceNullName    "instance_table::null_name"                  "any"      "NULL" "undefined";
    InvalidInstance     "instance_table::invalid_instance"           "invalid"  "any" "undefined";
    Global              "instance_table::global_command"             "NULL"     "global command" "pointer";
    SelfWithoutInstance "instance_table::self_without_instance"      "NULL"     "vkGetInstanceProcAddr" "pointer";
    SelfWithInstance    "instance_table::self_with_instance"         "instance" "vkGetInstanceProcAddr" "pointer";
    Core                "instance_table::core_command"               "instance" "core dispatchable command" "pointer";
    InstanceExtension   "instance_table::enabled_instance_extension" "instance" "enabled instance extension dispatchable command for instance" "pointer";
    AvailableExtension  "instance_table::available_device_extension" "instance" "available device extension dispatchable command for instance" "pointer";
    InstanceOther       "instance_table::anything_else"              ""         "any other case, not covered above" "NULL";
    NullDevice          "device_table::null_device"                  "NULL"     "any" "undefined";
    InvalidDevice       "device_table::invalid_device"               "invalid"  "any" "undefined";
    DeviceNullName      "device_table::null_name"                    "device"   "NULL" "undefined";
    RequestedCore       "device_table::requested_core_version"       "device"   "requested core version device-level dispatchable command" "pointer";
    EnabledExtension    "device_table::enabled_extension"            "device"   "enabled extension device-level dispatchable command" "pointer";
    DeviceOther         "device_table::anything_else"                ""         "any other case, not covered above" "NULL";
}

impl Row {
    pub(crate) fn is_undefined(self) -> bool {
        self.cells()[2] == "undefined"
    }

    pub fn is_of_device_table(self) -> bool {
        self >= Self::NullDevice
    }
}

/// What it takes to break a rule.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RuleKind {
    /// The rule is broken by an answer, under this row of a table.
    Table(Row),
    /// The rule is broken by a look-up that goes wrong whatever the tables say.
    LookUp,
    Call,
    SetUp,
    Routing,
    DriverInterface,
    LayerInterface,
    /// The rule cannot be broken: it says why a step may fail.
    Exception,
}

/// Declares the rules. Each is an error unless it says `as Warning`. With `in`, it counts for that test alone. Its
/// usual remedy follows `=>`.
macro_rules! rules {
    ($($kind:expr => {
        $($rule:ident $name:literal $expect:ident $(as $severity:ident)? $(in $test:ident)? $why:literal $(=> $remedy:expr)?;)*
    })*) => {
        /// One distinct cause. Findings and expectations are keyed on its name and the query.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule { $($($rule,)*)* }

        impl Rule {
            pub const ALL: &[Self] = &[$($(Self::$rule,)*)*];

            pub fn name(self) -> &'static str {
                match self { $($(Self::$rule => $name,)*)* }
            }

            pub fn kind(self) -> RuleKind {
                use RuleKind::*;
                match self { $($(Self::$rule)|* => $kind,)* }
            }

            pub fn expect(self) -> Expect {
                match self { $($(Self::$rule => Expect::$expect,)*)* }
            }

            pub fn severity(self) -> Severity {
                match self { $($($(Self::$rule => Severity::$severity,)?)*)* _ => Severity::Error }
            }

            pub fn dedicated_test(self) -> Option<Test<'static>> {
                match self { $($($(Self::$rule => Some(Test::$test),)?)*)* _ => None }
            }

            /// What usually fixes a breach. `None` for a rule that cannot be broken.
            pub fn remedy(self) -> Option<&'static str> {
                match self { $($($(Self::$rule => Some($remedy),)?)*)* _ => None }
            }

            pub fn why(self) -> &'static str {
                match self { $($(Self::$rule => $why,)*)* }
            }
        }
    };
}

const GATE_ON_EXTENSION: &str = "keep the list of extensions that creation enabled, and give NULL unless one of them provides the command; to ask the next layer first is not enough for an instance extension, since the loader answers those";
const WHOLE_NAME: &str =
    "compare the whole name, with its case, and give NULL for a name that is not in the table";
const ONLY_VULKAN: &str =
    "generate the table only from what vk.xml marks as supported in the API `vulkan`";
const DEBUG_IT: &str = "start at the first frame of the backtrace that is yours; the reproducer shows the same under a debugger";

rules! {
    Table(Row::Global) => {
        GlobalCommand "global_command" Pointer "global commands resolve without an instance"
            => "answer for the global commands when the instance is null";
    }
    Table(Row::SelfWithoutInstance) => {
        SelfWithoutInstance "self_without_instance" Pointer "from specification 1.2.142, vkGetInstanceProcAddr resolves itself without an instance"
            => "return vkGetInstanceProcAddr for its own name before looking at the instance";
        SelfBefore12 "self_before_1_2" Either "before specification 1.2.142, vkGetInstanceProcAddr did not have to resolve itself without an instance";
    }
    Table(Row::SelfWithInstance) => {
        SelfWithInstance "self_with_instance" Pointer "vkGetInstanceProcAddr resolves itself with an instance"
            => "return vkGetInstanceProcAddr for its own name, whatever the apiVersion";
    }
    Table(Row::Core) => {
        CoreCommand "core_command" Pointer "the command is core in a version that was requested and is supported"
            => "resolve every core command up to the version that is both requested and supported, comparing major and minor only";
        CoreAboveVersion "core_above_version" Either "the table does not say whether core commands above the effective version count";
        CoreOfUntestedDevice "untested_device" Either "only a device that is not tested has the command's core version";
        InstanceOptionalCore "optional_core" Either "the core command is optional, and no device has its feature";
    }
    Table(Row::InstanceExtension) => {
        EnabledInstanceExtension "enabled_instance_extension" Pointer "an enabled instance extension provides the command"
            => "add the command to the instance's table, and gate it on each extension that provides it";
        InstanceExtensionInDoubt "instance_extension_in_doubt" Either "the extension is enabled, but a further condition of the command is not met";
    }
    Table(Row::AvailableExtension) => {
        AvailableDeviceExtension "available_device_extension" Pointer "a physical device supports an extension that provides the command, enabled or not"
            => "resolve the command from an instance whenever a physical device lists its extension, or stop listing the extension";
        ExtensionOfUntestedDevice "untested_device" Either "only a device that is not tested supports the extension";
        AvailabilityInDoubt "availability_in_doubt" Either "a device may have the extension, but its dependencies, revision or header do not promise the command on this instance";
    }
    Table(Row::InstanceOther) => {
        NeedsInstance "needs_instance" Null "only global commands resolve without an instance"
            => "with a null instance, answer only for the global commands and vkGetInstanceProcAddr";
        GlobalOfLaterVersion "global_of_later_version" Null "Vulkan 1.0 has only three global commands"
            => "report the instance version that has this command, or give NULL for it";
        GlobalWithInstance "global_with_instance" Null "from specification 1.2.193, global commands resolve only without an instance"
            => "give NULL for a global command when the instance is not null";
        GlobalWithInstanceBefore193 "global_before_1_2_193" Either "before specification 1.2.193, a global command could count as a core command";
        InstanceExtensionNotEnabled "extension_not_enabled" Null "no instance extension that provides the command is enabled"
            => GATE_ON_EXTENSION;
        ExtensionNotAvailable "extension_not_available" Null "no physical device supports an extension that provides the command"
            => "give NULL unless some physical device lists an extension that provides the command";
        InstanceNotVulkan "not_vulkan" Null "the command belongs to Vulkan SC or to a disabled extension"
            => ONLY_VULKAN;
        InstanceNotACommand "not_a_command" Null "the name is no Vulkan command"
            => WHOLE_NAME;
        InstanceEnabledByLayer "enabled_by_layer" Either "the application did not enable the extension, but a layer enables it for itself, as it may";
        InstancePerhapsNewer "perhaps_newer_command" Either "the stack is newer than the registry, so the name may have become a command";
        LeftToLoader "left_to_loader" Either "the loader and driver interface asks nothing of a driver here";
    }
    Table(Row::RequestedCore) => {
        RequestedCoreVersion "requested_core_version" Pointer "the command is device-level and core in a version that was requested and is supported"
            => "resolve every device-level core command up to the version that is both requested and supported; apiVersion 0 means 1.0";
        DeviceOptionalCore "optional_core" Either "the core command is optional, and the device lacks its feature";
        CoreAboveRequested "core_above_requested" Either "without the maintenance5 feature, core commands above the requested version may resolve, but must not be called";
        CoreAboveDevice "core_above_device" Either "the version was requested, but the device does not support it";
    }
    Table(Row::EnabledExtension) => {
        EnabledExtension "enabled_extension" Pointer "the command is device-level, and an enabled extension provides it"
            => "implement the command and gate it on each extension that provides it, or stop advertising the extension";
        EnabledExtensionInDoubt "enabled_extension_in_doubt" Either "an extension is enabled, but the registry at the stack's header version and today's differ on the command, or only a promotion or a feature meets the command's condition";
        InstanceExtensionBefore134 "instance_extension_before_1_2_134" Either "before specification 1.2.134, the table did not cover device-level commands of instance extensions";
        DeviceLeftToLoader "left_to_loader" Either "the loader may implement an instance extension on the driver's behalf";
    }
    Table(Row::DeviceOther) => {
        NotDeviceLevel "not_device_level" Null "global, instance-level and physical-device-level commands never resolve from a device"
            => "give vkGetDeviceProcAddr a table of its own, with only the commands whose first parameter is a device or one of its children";
        DeviceExtensionNotEnabled "extension_not_enabled" Null "no extension that provides the command is enabled"
            => GATE_ON_EXTENSION;
        DependsUnmet "depends_unmet" Null as Warning "the condition under which the enabled extension provides the command is not met; implementers disagree on this"
            => "gate the command on the condition of its block in vk.xml as well as on the extension; `vkproc explain` with the command prints it";
        Maintenance5 "maintenance5" Null "with the maintenance5 feature, core commands above the requested version are null"
            => "when the maintenance5 feature is on, give NULL for core commands above the instance's apiVersion";
        CoreAboveBoth "core_above_both" Null "the command's core version was not requested, and the device does not support it"
            => "give NULL for a core command of a version that the device does not report";
        DeviceNotVulkan "not_vulkan" Null "the command belongs to Vulkan SC or to a disabled extension"
            => ONLY_VULKAN;
        DeviceNotACommand "not_a_command" Null "the name is no Vulkan command"
            => WHOLE_NAME;
        DeviceEnabledByLayer "enabled_by_layer" Either "the application did not enable the extension, but a layer enables it for itself, as it may";
        DevicePerhapsNewer "perhaps_newer_command" Either "the stack is newer than the registry, so the name may have become a command";
    }
    LookUp => {
        NotExecutable "not_executable" Pointer
            "a required pointer must lie in executable memory"
            => "check the table's entry: it holds an address of data, or of a library that was unloaded";
        LookUpDied "lookup_died" Pointer
            "a look-up with valid arguments must return"
            => DEBUG_IT;
    }
    Call => {
        CallDied "call_died" Pointer
            "a valid call through a required pointer must return"
            => "start at the first frame of the backtrace that is yours; the usual causes are a null entry in a dispatch table, a handle that was not unwrapped, and a null handle that the command must accept";
        CallFailed "call_failed" Pointer as Warning
            "a valid call returned an error; it may do so, but then its output cannot be checked"
            => "run the reproducer, and see whether the error has a cause on this machine";
        UnlistedError "unlisted_error" Pointer
            "a command returns only the errors that the specification lists for it"
            => "return one of the command's own errors, or VK_ERROR_UNKNOWN";
        UnlistedResult "unlisted_result" Pointer "a command that does not fail returns only the success codes that the specification lists for it"
            => "check that the pointer leads to a function of the right type, and that each of its paths returns a result";
        ResultsDisagree "results_disagree" Pointer "all names and pointers of one command must agree on whether a call succeeds"
            => "let every name of the command lead to one function";
        NeededCallFailed "needed_call_failed" Pointer "a valid call that other commands depend on must succeed, or those cannot be tested"
            => "make the call succeed; the reproducer has its arguments, which ask for no more than every device supports";
        OutputNotWritten "output_not_written" Pointer
            "a query that succeeds must write its output"
            => "write the output on every path that succeeds; a query with nothing to report writes a count of 0";
        AliasesDisagree "aliases_disagree" Pointer
            "an alias is the same command, so it must give the same output"
            => "let every name of the command lead to one function";
        WrongImplementation "wrong_implementation" Pointer
            "the instance's pointer must reach the same implementation as the device's own"
            => "let the instance's pointer dispatch through the table of its first argument";
        NoEffect "no_effect" Pointer
            "a call that succeeds must have its effect"
            => "check that the pointer leads to the command's own function, and not to a stub";
        EnumerationBroken "enumeration_broken" Pointer
            "an enumeration must fill an array of the count that it gave, and keep within a shorter one"
            => "write no more items than the given count, set the count to the number written, and return VK_INCOMPLETE if some were left out";
    }
    SetUp => {
        SetUpDied "setup_died" Pointer
            "creating, querying and destroying valid instances and devices must return"
            => DEBUG_IT;
        SetUpFailed "setup_failed" Pointer
            "creating and querying valid instances and devices must succeed"
            => "make the step succeed in the simplest configuration shown, or stop advertising what that enables";
        DeviceMissing "device_missing" Pointer
            "every instance must list the physical devices that the stack has"
            => "list the same physical devices on every instance, and in groups too; only a portability driver may wait to be asked for";
        Refused "advertised_but_refused" Pointer in Advertised
            "extensions and features that are advertised, and legal together, can be enabled"
            => "accept the extension or feature, or stop advertising it";
    }
    Routing => {
        Misrouted "misrouted" Pointer in Routing
            "a call must arrive at the driver's function of that name, with the driver's own handle"
            => "check the command's entry in the dispatch table, and that its handles are unwrapped on the way";
        ArgumentChanged "argument_changed" Pointer in Routing
            "each argument must arrive at the driver as it was given"
            => "give the function in between the command's own signature, and pass each argument on";
        ArgumentCopied "argument_copied" Pointer as Warning in Routing
            "a pointer arrives at the driver as another address; an equal copy is allowed, and we do not compare what it holds"
            => "check that what is passed on is a whole copy, or pass the application's own pointer";
        ResultChanged "result_changed" Pointer in Routing
            "the caller must get the driver's result, also an error"
            => "return what the next function returned";
        ForeignHandle "foreign_handle" Pointer
            "a driver must get only the handles that it made itself, and no call for an extension that it lacks (LDP_LOADER_8 and 11)"
            => "keep each driver's own handle beside the loader's, and do not call a driver that has none";
        LoadersSurface "loaders_surface" Pointer as Warning
            "a driver that cannot create a kind of surface is given the loader's own; LDP_LOADER_11 allows that, but real drivers crash on it"
            => "answer that there is no support, without calling a driver that lacks the surface's extension";
        NextLookUpLeadsUp "next_look_up_leads_up" Pointer
            "the next look-up that a loader gives a layer must lead down the chain, at any time (LLP_LOADER_8 and 9)"
            => "give a layer a next look-up that asks only the layers below it and the drivers";
        NextLookUpDied "next_look_up_died" Pointer
            "a layer may ask the next look-up for any name at any time, also inside vkCreateDevice"
            => "let the look-up skip a device that is still being created";
        UnknownInstance "unknown_instance" Pointer
            "a loader must give a layer the instance that this layer gave out, and never the wrapper of a layer above it"
            => "call only the first layer, with the handle that it gave out, also inside a structure";
        UnknownHandle "unknown_handle" Pointer "a loader must give a layer the physical device, device, queue or command buffer that this layer gave out, also inside a structure"
            => "replace the loader's own object by the first layer's handle before you call down, in a copy of the structure";
        LayersChangeIgnored "layers_change_ignored" Pointer "beneath the layers, a loader must go by the version and the extensions that arrive there, since a layer may enable more than the application did"
            => "in the terminators, read the version and the extensions from the create info that the last layer passed down";
    }
    DriverInterface => {
        DriverNegotiation "driver_negotiation" Pointer in DriverNegotiation
            "a driver must answer an offer with an interface version that is no higher, or refuse an old one as incompatible (LDP_DRIVER_3)"
            => "set the version to the lower of the offer and the driver's own, and return VK_ERROR_INCOMPATIBLE_DRIVER only for one that is too old";
        DriverWithoutPhysicalLookUp "driver_without_physical_look_up" Pointer as Warning in DriverPhysicalLookUp
            "from interface 4 a driver should have vk_icdGetPhysicalDeviceProcAddr, or a loader takes new physical-device-level commands for device-level ones"
            => "export vk_icdGetPhysicalDeviceProcAddr, with the physical-device-level commands alone";
        DriverPhysicalLookUpLacks "driver_physical_look_up_lacks" Pointer in DriverPhysicalLookUp
            "vk_icdGetPhysicalDeviceProcAddr must resolve each physical-device-level command of an extension that the driver supports"
            => "add the command to the table of vk_icdGetPhysicalDeviceProcAddr";
        DriverPhysicalLookUpLeaks "driver_physical_look_up_leaks" Null in DriverPhysicalLookUp
            "vk_icdGetPhysicalDeviceProcAddr must give null for any other level, and for unknown names"
            => "give that function a table of its own, with only the commands whose first parameter is a physical device";
        DriverInterfaceFunction "driver_interface_function" Pointer in DriverOwnFunctions
            "from interface 7, vk_icdGetInstanceProcAddr must resolve the interface's own functions without an instance"
            => "return the vk_icd functions from vk_icdGetInstanceProcAddr before looking at the instance";
        DriverLoaderMagic "driver_loader_magic" Pointer in DriverLoaderMagic
            "every dispatchable object must begin with ICD_LOADER_MAGIC"
            => "call set_loader_magic_value, from vk_icd.h, on each dispatchable object before it is returned, also on one that is recycled";
        DriverInterfaceTooOld "driver_interface_too_old" Pointer in DriverNegotiation
            "a driver of Vulkan 1.1 or later must support interface 5 (LDP_DRIVER_7)"
            => "negotiate interface 5 or later, and then accept every apiVersion";
        DriverRefusesVersion "driver_refuses_version" Pointer in DriverApiVersion
            "from interface 5, a driver must not refuse an instance for its apiVersion (LDP_DRIVER_10)"
            => "remove the check of apiVersion from vkCreateInstance";
    }
    LayerInterface => {
        LayerOwnName "layer_own_name" Pointer in LayerOwnNames
            "a layer's vkGetInstanceProcAddr must resolve itself and vkCreateInstance to the layer's own code"
            => "put vkGetInstanceProcAddr and vkCreateInstance in the layer's own table";
        LayerLookUpDied "layer_look_up_died" Pointer in LayerOwnNames
            "a layer's own look-ups must return, whatever name they are asked for"
            => "check each pointer that the look-up follows; it may be asked for any name";
        LayerDeviceChain "layer_device_chain" Pointer as Warning in LayerDeviceChain
            "both look-ups of a layer in the device chain should give its own vkGetDeviceProcAddr, or a layer above that asks by name goes around it"
            => "put vkGetDeviceProcAddr in both of the layer's tables";
        LayerBindsToLoader "layer_binds_to_loader" Pointer as Warning in LayerGlobalScope
            "a layer's own names should not bind to the loader's symbols in a program that is linked with it"
            => "link the layer with -Bsymbolic, or return static functions";
        LayerPhysicalLookUp "layer_physical_look_up" Pointer as Warning in LayerPhysicalLookUp
            "a layer that intercepts physical-device-level commands should have a vk_layerGetPhysicalDeviceProcAddr that resolves those of its commands and no others"
            => "give a vk_layerGetPhysicalDeviceProcAddr in the negotiation, with the layer's physical-device-level commands alone";
        LayerAsksWithoutInstance "layer_asks_without_instance" Pointer as Warning in LayerRequests
            "a layer should ask the next only for global commands with a null instance; the loader forgives that, and a layer below need not"
            => "keep the instance from vkCreateInstance, and pass it when asking the next layer";
        LayerDisabledCommand "layer_disabled_command" Null in LayerDisabledCommands
            "a layer must give null for commands that are not enabled (LLP_LAYER_18)"
            => GATE_ON_EXTENSION;
        LayerForeignHandle "layer_foreign_handle" Pointer in LayerHandles
            "a layer must pass down only dispatchable handles that the chain below it made (LLP_LAYER_10)"
            => "unwrap the handle in every command, and give NULL for a command that the layer cannot unwrap it in";
        LayerDispatchPointer "layer_dispatch_pointer" Pointer in LayerHandles
            "a queue or a command buffer that a layer gets for itself must have its device's dispatch pointer before it is passed down (LLP_LAYER_19)"
            => "call pfnSetDeviceLoaderData on the object as soon as the layer has it, or copy the device's first word into it";
        LayerKeepsObject "layer_keeps_object" Pointer in LayerObjects "a layer must pass down the destruction of each object that the chain below made for the application (LLP_LAYER_2)"
            => "call the next layer's function too; take its pointer before you erase your own entry for the object";
        LayerKeepsCreation "layer_keeps_creation" Pointer as Warning in LayerObjects "a layer should pass down the creation of an object, unless it supplies the command's extension"
            => "call the next layer's function, or list the command's extension in the layer's manifest";
        LayerDestroysUnknown "layer_destroys_unknown" Pointer in LayerObjects "a layer must destroy an object only once, and by the handle that the chain below made (LLP_LAYER_10)"
            => "unwrap the handle before you pass it down, and pass it down once";
        LayerUnavailableCall "layer_unavailable_call" Pointer in LayerStrictChain "a layer must call only the commands of the version and the extensions that are enabled, since a layer below gives null for all others (LLP_LAYER_2)"
            => "call the command under a name that is enabled, or add its version or extension to the create info that you pass down";
        LayerMishandlesError "layer_mishandles_error" Pointer in LayerErrors "when the call beneath it fails, a layer must return an error, and must work afterwards (LLP_LAYER_2)"
            => "check the result of the next layer's function before you use its output; on an error, release your locks and return that error";
        LayerStaleEntry "layer_stale_entry" Pointer in LayerReusedKeys "a layer must forget a destroyed instance or device, since a later one may get the same dispatch key (LLP_LAYER_2)"
            => "read the dispatch key before you call down, and erase every entry that you keep under it";
        LayerBreaksLink "layer_breaks_link" Pointer in LayerCreation "before it calls down, a layer must advance the link of the chain, and must leave the place for the new handle as it is (LLP_LAYER_12, 13, 21 and 22)"
            => "set u.pLayerInfo to its pNext, and pass the caller's pInstance or pDevice down untouched";
        LayerBypassesLink "layer_bypasses_link" Pointer as Warning in LayerCreation "a layer should use the vkGetDeviceProcAddr of its link, since the one that it gets by name may lead past the layer below (LLP_LAYER_13)"
            => "after you have filled your dispatch table, set its GetDeviceProcAddr to pfnNextGetDeviceProcAddr";
        LayerChangesStructure "layer_changes_structure" Pointer in LayerCreation "a layer must leave the caller's create info as it was, apart from the link of the chain (LLP_LAYER_2)"
            => "change a copy of the structure, and pass that copy down";
        LayerRefusesUnknownName "layer_refuses_unknown_name" Pointer in LayerCreation "a layer must pass down the name of an extension or a layer that it does not know (LLP_LAYER_16 and 17)"
            => "leave it to the chain below to refuse a name";
        LayerBesideCopy "layer_beside_copy" Pointer as Warning in LayerCopy
            "a layer should work beside a renamed copy of itself, or it may fail beside any layer that is built from the same code"
            => "hide the layer's symbols with -fvisibility=hidden, so that no variable is shared with another library";
    }
    Exception => {
        SecondDeviceRefused "second_device_refused" Either
            "an implementation may refuse a second device with VK_ERROR_TOO_MANY_OBJECTS";
        HigherVersionRefused "higher_version_refused" Either
            "a Vulkan 1.0 implementation, or a driver below interface 5, may refuse a higher apiVersion";
        OldInterfaceRefused "old_interface_refused" Either
            "a driver may drop old versions of the loader and driver interface";
        NotAdvertised "not_advertised" Either
            "an extension that this instance does not list may be refused";
        JudgedElsewhere "judged_elsewhere" Either "a configuration that is made only for its dispatch key is judged in a trial of its own";
                SurfaceLost "surface_lost" Either "the window system may end a surface at any time";
        NotLoadable "not_loadable" Either
            "only the loader has to be able to load a driver or a layer";
    }
}

impl Rule {
    /// The rule's row. `None` for a rule that is in neither table.
    pub fn row(self) -> Option<Row> {
        match self.kind() {
            RuleKind::Table(row) => Some(row),
            _ => None,
        }
    }

    /// The rules under the rows of this query's table.
    pub fn of_table(query: Query) -> impl Iterator<Item = Self> {
        let is_of_device = query == Query::Device;
        Self::ALL.iter().copied().filter(move |rule| {
            rule.row()
                .is_some_and(|row| row.is_of_device_table() == is_of_device)
        })
    }

    /// The rules that a finding of this query can carry.
    pub fn of_findings(query: Query) -> impl Iterator<Item = Self> {
        let fits = move |rule: &Self| {
            rule.row()
                .is_none_or(|row| row.is_of_device_table() == (query == Query::Device))
        };
        let all = Self::ALL.iter().copied().filter(fits);
        all.filter(|rule| rule.expect() != Expect::Either)
    }

    pub fn named(name: &str, query: Query) -> Option<Self> {
        Self::of_findings(query).find(|rule| rule.name() == name)
    }

    pub fn is_about_answers(self) -> bool {
        matches!(self.kind(), RuleKind::Table(_) | RuleKind::LookUp)
    }

    pub fn is_about_calls(self) -> bool {
        self.kind() == RuleKind::Call
    }

    /// Whether the rule is about a driver's interface as a whole. Its findings are filed under vkGetInstanceProcAddr.
    pub fn is_about_whole_interface(self) -> bool {
        matches!(
            self,
            Self::DriverNegotiation
                | Self::DriverWithoutPhysicalLookUp
                | Self::DriverInterfaceFunction
                | Self::DriverInterfaceTooOld
        )
    }

    /// Whether only the end of our host's chain can show that the rule is broken.
    pub fn is_of_chain_end(self) -> bool {
        self.dedicated_test().is_some_and(|test| test.needs_host())
    }

    pub fn is_about_set_up(self) -> bool {
        self.kind() == RuleKind::SetUp
    }

    /// Whether the rule is broken at the interface of a driver or a layer, behind the loader.
    pub fn is_of_interface(self) -> bool {
        matches!(
            self.kind(),
            RuleKind::DriverInterface | RuleKind::LayerInterface
        )
    }
}
