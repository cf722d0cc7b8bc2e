//! What a test needs of the stack and of the run. A test that lacks something is skipped with that reason.

use crate::Profile;
use crate::facts::MAINTENANCE5;
use crate::tables::ITSELF_NEEDS_NO_INSTANCE;
use vkproc_registry::Version;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Need {
    Loader,
    Layer,
    /// The user has asked for a verdict on the component.
    UnderTest,
    Calls,
    /// The test makes calls unless `--no-calls` is given, and has something to judge without them.
    CallsIfOn,
    /// The platform lets one library's symbols take the place of another's.
    GlobalScope,
    TwoDrivers,
    Maintenance5,
    /// The specification lets vkGetInstanceProcAddr find itself without an instance.
    SelfLookUp,
}

/// What a run offers to meet the needs of tests.
#[derive(Clone, Copy)]
pub struct Offered<'a> {
    pub profile: &'a Profile,
    pub has_layer: bool,
    pub has_under_test: bool,
    pub makes_calls: bool,
    pub has_global_scope: bool,
}

impl Need {
    pub(super) fn is_met(self, offered: Offered) -> bool {
        let profile = offered.profile;
        let mut tested = profile
            .tested
            .iter()
            .map(|&index| &profile.capabilities.devices[index]);
        match self {
            Self::Loader => !profile.is_direct,
            Self::Layer => offered.has_layer,
            Self::UnderTest => offered.has_under_test,
            Self::CallsIfOn => true,
            Self::Calls => offered.makes_calls,
            Self::GlobalScope => offered.has_global_scope,
            Self::TwoDrivers => profile
                .tested
                .windows(2)
                .any(|pair| profile.are_of_two_drivers(pair[0], pair[1])),
            Self::Maintenance5 => tested.any(|device| {
                device.api_version >= Version::V1_4 || device.extensions.contains_key(MAINTENANCE5)
            }),
            Self::SelfLookUp => !profile.is_direct && profile.spec >= ITSELF_NEEDS_NO_INSTANCE,
        }
    }

    pub fn reason_to_skip(self) -> &'static str {
        match self {
            Self::Loader => "it needs a loader",
            Self::Layer => "no layer is loaded",
            Self::UnderTest => "it is run only for a layer that --under-test names",
            Self::Calls | Self::CallsIfOn => "calls were turned off",
            Self::GlobalScope => "this platform has no global scope for symbols",
            Self::TwoDrivers => "it needs devices of two drivers at once",
            Self::Maintenance5 => "no device has maintenance5",
            Self::SelfLookUp => "it applies to loaders, from specification 1.2.142",
        }
    }
}
