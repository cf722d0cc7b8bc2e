//! Every test that is not a row's or a name's: its name, what it checks, what it needs, and its trials.

use super::needs::Need::{self, *};
use crate::plan::{BareDriver, LayerAlone, LayerInHost, LoaderAlone};
use crate::{Case, Family, Row, Trial};
use Trials::*;

#[derive(Clone, Copy)]
pub enum Trials {
    /// The test's trials are these cases of the plan, on the user's stack.
    Cases(fn(&Case) -> bool),
    OfLoader(fn(&LoaderAlone) -> Vec<Trial>),
    OfDriver(fn(&BareDriver) -> Vec<Trial>),
    OfLayer(fn(&LayerAlone) -> Vec<Trial>),
    InHost(fn(&LayerInHost) -> Vec<Trial>),
}

pub(super) struct Declaration {
    pub test: Test<'static>,
    pub name: &'static str,
    pub purpose: &'static str,
    pub needs: &'static [Need],
    pub trials: Trials,
}

macro_rules! tests {
    ($($test:ident $name:literal $purpose:literal needs $needs:tt $trials:expr;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Test<'a> {
            Row(Row),
            $($test,)*
            NoCommand(Family),
            Command(&'a str),
        }

        pub(super) const DECLARATIONS: &[Declaration] =
            &[$(Declaration { test: Test::$test, name: $name, purpose: $purpose, needs: &$needs, trials: $trials }),*];
    };
}

tests! {
    GlobalCommands "instance_footnote::global_commands" "global commands resolve without an instance, and not with one"
        needs [] Cases(has_no_device);
    InstanceChildren "instance_footnote::child_objects" "an instance's pointers can be called on its children"
        needs [Calls] Cases(makes_calls);
    AnyPhysicalDevice "instance_footnote::any_physical_device" "a device extension is available if any physical device has it"
        needs [] Cases(has_no_device);
    SelfSince12 "instance_footnote::self_since_1_2" "vkGetInstanceProcAddr finds itself without an instance"
        needs [SelfLookUp] Cases(has_no_device);
    Maintenance5 "device_footnote::maintenance5" "with maintenance5, core commands above the requested version are null"
        needs [Maintenance5] Cases(|case| case.configuration.has_maintenance5());
    PhysicalDeviceLevel "device_footnote::physical_device_level" "physical-device-level commands never resolve from a device"
        needs [] Cases(|case| !has_no_device(case));
    DeviceChildren "device_footnote::child_objects" "a device's pointers can be called on its children"
        needs [Calls] Cases(makes_calls);

    Executable "pointer::executable" "every required pointer lies in executable memory"
        needs [] Cases(|_| true);
    RightDriver "pointer::right_driver" "with two drivers, an instance's pointer reaches the handle's own"
        needs [Calls, TwoDrivers] Cases(|case| case.configuration.physical_devices().is_some_and(|(one, other)| one != other));
    EveryQueue "pointer::every_queue" "a device can have queues of every family and with each flag, and each of them can be got and used"
        needs [CallsIfOn] Cases(|case| is_of_test_or_a_control(Test::EveryQueue, case));
    OtherThread "pointer::other_thread" "pointers can be got and called on a thread that did not create the device"
        needs [Calls] Cases(|case| is_of_test_or_a_control(Test::OtherThread, case));
    Routing "pointer::routing" "each pointer leads through the loader to the driver's function of that name"
        needs [Loader, Calls] OfLoader(|loader| loader.routing());

    SetUp "stack::set_up" "instances and devices can be created and destroyed"
        needs [CallsIfOn] Cases(|_| true);
    Advertised "stack::advertised" "what is advertised can be enabled"
        needs [] Cases(|_| true);
    Linked "stack::linked" "everything holds too in a program that is linked with the loader"
        needs [Loader, GlobalScope, CallsIfOn] Cases(|case| is_of_test_or_a_control(Test::Linked, case));

    DeviceLifetime "lifetime::devices" "a device's pointers outlive another device"
        needs [CallsIfOn] Cases(|case| is_of_test_or_a_control(Test::DeviceLifetime, case));
    InstanceLifetime "lifetime::instances" "an instance's pointers outlive another instance"
        needs [CallsIfOn] Cases(|case| is_of_test_or_a_control(Test::InstanceLifetime, case));
    Threads "lifetime::threads" "look-ups hold while another thread creates and destroys devices"
        needs [] Cases(|case| is_of_test_or_a_control(Test::Threads, case));

    LoaderTables "loader::tables" "the loader keeps both tables for every command, over a driver that has them all"
        needs [Loader] OfLoader(|loader| loader.tables());
    LoaderDrivers "loader::several_drivers" "with two and three drivers, each call reaches its own driver with that driver's handles"
        needs [Loader, Calls] OfLoader(|loader| loader.several_drivers());
    LoaderLayers "loader::layer_chain" "the loader gives a layer what the layer interface promises"
        needs [Loader] OfLoader(|loader| loader.layer_chain());

    DriverNegotiation "driver_interface::negotiation" "each driver answers the offer of every interface version properly"
        needs [] OfDriver(|driver| driver.negotiation());
    DriverPhysicalLookUp "driver_interface::physical_device_look_up" "each driver's vk_icdGetPhysicalDeviceProcAddr resolves physical-device-level commands, and no others"
        needs [] OfDriver(|driver| driver.physical_look_up());
    DriverOwnFunctions "driver_interface::own_functions" "each driver resolves the functions of the loader and driver interface"
        needs [] OfDriver(|driver| driver.own_functions());
    DriverLoaderMagic "driver_interface::loader_magic" "each driver marks its dispatchable objects for the loader"
        needs [] OfDriver(|driver| driver.loader_magic());
    DriverApiVersion "driver_interface::api_version" "each driver accepts every apiVersion"
        needs [] OfDriver(|driver| driver.api_versions());

    LayerOwnNames "layer_interface::own_names" "each layer resolves its entry points to its own code"
        needs [Layer] OfLayer(|layer| layer.direct_look_ups());
    LayerDeviceChain "layer_interface::device_chain" "each layer in the device chain gives its own vkGetDeviceProcAddr"
        needs [Layer] OfLayer(|layer| layer.direct_look_ups());
    LayerGlobalScope "layer_interface::global_scope" "each layer keeps its own functions in a program that is linked with the loader"
        needs [Layer, GlobalScope] OfLayer(|layer| layer.layer_look_ups_when_linked());
    LayerPhysicalLookUp "layer_interface::physical_device_look_up" "each layer's vk_layerGetPhysicalDeviceProcAddr resolves its physical-device-level commands, and no others"
        needs [Layer] OfLayer(|layer| layer.direct_look_ups());
    LayerDisabledCommands "layer_interface::disabled_commands" "each layer gives null for the commands of extensions that are off"
        needs [Layer] OfLayer(|layer| layer.direct_look_ups());
    LayerRequests "layer_interface::requests" "each layer asks the next only what the tables allow"
        needs [Layer] OfLayer(|layer| layer.requests());
    LayerHandles "layer_interface::handles" "each layer passes down only dispatchable handles of the chain below, with the right dispatch pointer"
        needs [Layer, Calls] OfLayer(|layer| layer.handles());
    LayerObjects "layer_interface::objects" "each layer passes down what the application creates and destroys, once"
        needs [Layer, Calls] InHost(|layer| layer.objects());
    LayerCreation "layer_interface::creation" "each layer follows and advances its link, passes unknown names down, and leaves the caller's structures as they were"
        needs [Layer] InHost(|layer| layer.creation());
    LayerStrictChain "layer_interface::strict_chain" "each layer works above a chain that gives only what the tables require"
        needs [Layer] InHost(|layer| layer.strict_chain());
    LayerErrors "layer_interface::errors" "each layer survives an error of each call beneath it, and reports it"
        needs [Layer] InHost(|layer| layer.errors());
    LayerReusedKeys "layer_interface::reused_keys" "each layer takes an instance or a device with the dispatch key of a destroyed one for a new one"
        needs [Layer] InHost(|layer| layer.reused_keys());
    LayerRouting "layer_interface::routing" "over the reference driver, each command that the layer does not intercept reaches the driver's function of that name"
        needs [Layer, UnderTest, Calls] OfLayer(|layer| layer.routing());
    LayerCopy "layer_interface::beside_a_copy" "the layer works beside a renamed copy of itself"
        needs [Layer, UnderTest, Calls] OfLayer(|layer| layer.beside_copy());
}

impl Test<'_> {
    pub(super) fn declaration(self) -> Option<&'static Declaration> {
        DECLARATIONS
            .iter()
            .find(|declaration| declaration.test == self)
    }
}

fn has_no_device(case: &Case) -> bool {
    case.configuration.device.is_none()
}

fn makes_calls(case: &Case) -> bool {
    case.calls != crate::Calls::None
}

/// Whether the case exists for the test, or is one of the fullest plain cases. Those show whether a fault needs the
/// test's cases at all.
fn is_of_test_or_a_control(test: Test, case: &Case) -> bool {
    match Test::of_case(case) {
        Some(only_test) => only_test == test,
        None => !has_no_device(case) && (case.near_misses || case.calls == crate::Calls::All),
    }
}
